package ocpp

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// call sends a request and reads its result.
func (c *connection) call(ctx context.Context, action string, request ocppj.Object, result any) error {
	select {
	case <-c.commandable:
	case <-ctx.Done():
	}
	err := c.caller.Call(ctx, c.server.options.CallTimeout, action, request, func(payload json.RawMessage) error {
		return unmarshalLeniently(payload, result)
	})
	if failure, ok := errors.AsType[*ocppj.Error](err); ok && failure.Refused() {
		return fmt.Errorf("%s: %w: %s", action, ErrRejected, printable(failure.Error(), maxTextBytes))
	}
	if err != nil {
		return fmt.Errorf("%s: %w", action, err)
	}
	return nil
}

// command sends a request whose result is a status. Accepted and the listed ones are success.
func (c *connection) command(ctx context.Context, action string, request ocppj.Object, fine ...string) error {
	var result struct {
		Status     text
		StatusInfo struct{ ReasonCode text }
	}
	if err := c.call(ctx, action, request, &result); err != nil {
		return err
	}
	return statusError(action, result.Status, result.StatusInfo.ReasonCode, fine...)
}

// statusError turns a status into an error. One that no version defines is no proof that the charger did nothing.
func statusError(action string, status, reason text, fine ...string) error {
	switch {
	case status.is("Accepted") || status.is(fine...):
		return nil
	case status.is("Rejected", "NotSupported", "NotImplemented", "UnknownComponent", "UnknownVariable", "NotSupportedAttributeType"):
		return fmt.Errorf("%s: %w: %s", action, ErrRejected, strings.TrimSpace(string(status+" "+reason)))
	}
	return fmt.Errorf("%s: the answer has the unknown status %q", action, status)
}

func (c *connection) SetProfile(ctx context.Context, profile Profile) error {
	if err := profile.Validate(); err != nil {
		return fmt.Errorf("%w: %w", ErrNotSent, err)
	}
	profile = profile.AsSent()
	request, err := c.profileRequest(&profile)
	if err != nil {
		return err
	}
	return c.command(ctx, "SetChargingProfile", request)
}

// checkLength keeps a text that is too long for its schema from being sent.
func checkLength(name, value string, maxRunes int) error {
	if len([]rune(value)) > maxRunes {
		return fmt.Errorf("%w: the %s is longer than %d characters", ErrNotSent, name, maxRunes)
	}
	return nil
}
