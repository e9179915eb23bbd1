package cluster

import (
	"context"

	"github.com/evenwatt/evenwatt/internal/cluster/cohort"
)

const Purpose = purpose

// MisreportAudit is a faulty agent: its audit differs from its plan in the first slot.
func MisreportAudit(agent *Agent, byKW float64) cohort.Role {
	return misreporter{&holder{Agent: agent}, byKW}
}

type misreporter struct {
	*holder
	byKW float64
}

func (m misreporter) Answer(ctx context.Context, question []byte) ([]float64, error) {
	answer, err := m.holder.Answer(ctx, question)
	if err == nil && m.step == stepAudit {
		answer[auditLoads] += m.byKW
	}
	return answer, err
}
