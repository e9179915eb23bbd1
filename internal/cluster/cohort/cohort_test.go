package cohort_test

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/evenwatt/evenwatt/internal/cluster/clustertest"
	"github.com/evenwatt/evenwatt/internal/cluster/cohort"
)

const (
	purpose = "test"
	// slow never passes in a test, and still has the leader repeat itself every second.
	slow = clustertest.Patience
	// quick is for tests that want it to pass.
	quick = 200 * time.Millisecond
)

// counter answers with its own number and how many questions it has had, unless fault answers first.
type counter struct {
	number float64
	asked  atomic.Int64
	fault  func(ctx context.Context) ([]float64, error)
}

func (*counter) Begin(cohort.Roster) {}

func (*counter) Finished() bool { return false }

func (c *counter) Answer(ctx context.Context, question []byte) ([]float64, error) {
	if string(question) == "fault" && c.fault != nil {
		return c.fault(ctx)
	}
	return []float64{c.number, float64(c.asked.Add(1))}, nil
}

type member struct {
	stop  context.CancelFunc
	ended chan error
}

func serve(t *testing.T, link *cohort.Link, role *counter) member {
	t.Helper()
	m, err := cohort.NewMember(link, purpose, cohort.Identity{Name: fmt.Sprint("m", role.number), MinSize: 2})
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error, 1)
	go func() { ended <- m.Serve(ctx, role, slow) }()
	return member{stop, ended}
}

// serveTwo starts the members 1 and 2.
func serveTwo(t *testing.T, address string, access cohort.Access) {
	t.Helper()
	serve(t, clustertest.Dial(t, address, access), &counter{number: 1})
	serve(t, clustertest.Dial(t, address, access), &counter{number: 2})
}

func newLeader(t *testing.T, link *cohort.Link, size int, timeout time.Duration) *cohort.Leader {
	t.Helper()
	leader, err := cohort.NewLeader(link, purpose, size, timeout)
	if err != nil {
		t.Fatal(err)
	}
	return leader
}

func form(t *testing.T, leader *cohort.Leader) *cohort.Cohort {
	t.Helper()
	seats, err := leader.Gather(t.Context(), cohort.Enrolment{Wait: slow})
	if err != nil {
		t.Fatal(err)
	}
	c, err := leader.Form(t.Context(), seats)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func wantSums(t *testing.T, c *cohort.Cohort, want ...float64) {
	t.Helper()
	sums := make([]float64, 2)
	if err := c.Sum(t.Context(), nil, sums); err != nil || !slices.Equal(sums, want) {
		t.Fatalf("got %v (%v), want %v", sums, err, want)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error with %q", err, text)
	}
}

func plainClient(t *testing.T, address string, options ...nats.Option) *nats.Conn {
	t.Helper()
	conn, err := nats.Connect(address, append(options, nats.Timeout(slow))...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	return conn
}

func TestARestartOfTheBrokerCostsNoRound(t *testing.T) {
	t.Parallel()
	broker := clustertest.Broker(t, server.Options{})
	address, port := broker.ClientURL(), broker.Addr().(*net.TCPAddr).Port
	// The broker goes down between a member's question and its answer.
	role := &counter{number: 4}
	role.fault = func(context.Context) ([]float64, error) {
		broker.Shutdown()
		return []float64{4, float64(role.asked.Add(1))}, nil
	}
	serveTwo(t, address, clustertest.Open)
	serve(t, clustertest.Dial(t, address, clustertest.Open), role)
	c := form(t, newLeader(t, clustertest.Dial(t, address, clustertest.Open), 3, slow))
	summed := make(chan error)
	go func() { summed <- c.Sum(t.Context(), []byte("fault"), make([]float64, 2)) }()
	broker.WaitForShutdown()
	clustertest.Broker(t, server.Options{Port: port})
	if err := <-summed; err != nil {
		t.Fatal(err)
	}
	// Each member was asked each question once, however often it was repeated.
	wantSums(t, c, 7, 6)
}

func TestMembersMoveToAnotherServerOfACluster(t *testing.T) {
	t.Parallel()
	routes := server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: server.RANDOM_PORT}
	first := clustertest.Broker(t, server.Options{Cluster: routes})
	second := clustertest.Broker(t, server.Options{Cluster: routes, Routes: server.RoutesFromStr("nats://" + first.ClusterAddr().String())})
	clustertest.Eventually(t, "the servers have met", func() bool { return first.NumRoutes() > 0 })
	serveTwo(t, first.ClientURL(), clustertest.Open)
	c := form(t, newLeader(t, clustertest.Dial(t, second.ClientURL(), clustertest.Open), 2, slow))
	wantSums(t, c, 3, 2)
	first.Shutdown()
	wantSums(t, c, 3, 4)
}

func TestFaultyMembersAreNamed(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		fault  func(context.Context) ([]float64, error)
		want   string
		broken bool
	}{
		"wrong length": {func(context.Context) ([]float64, error) { return []float64{1}, nil }, "agent m4 sent nonsense: 16 bytes where 24 were due", true},
		"too large":    {func(context.Context) ([]float64, error) { return []float64{1e300, 0}, nil }, "agent m4 refused: its numbers are too large", false},
		"failed":       {func(context.Context) ([]float64, error) { return nil, errors.New("private") }, "agent m4 refused: it failed", false},
	} {
		t.Run(name, func(t *testing.T) {
			link := clustertest.Host(t, clustertest.Open)
			serveTwo(t, link.Address(), clustertest.Open)
			serve(t, clustertest.Dial(t, link.Address(), clustertest.Open), &counter{number: 4, fault: c.fault})
			err := form(t, newLeader(t, link, 3, slow)).Sum(t.Context(), []byte("fault"), make([]float64, 2))
			wantError(t, err, c.want)
			if errors.Is(err, cohort.ErrBroken) != c.broken {
				t.Errorf("%v: want ErrBroken to be %v", err, c.broken)
			}
		})
	}
}

func TestALateAnswerDoesNotReachTheNextAttempt(t *testing.T) {
	t.Parallel()
	link, resume := clustertest.Host(t, clustertest.Open), make(chan struct{})
	serveTwo(t, link.Address(), clustertest.Open)
	serve(t, clustertest.Dial(t, link.Address(), clustertest.Open), &counter{number: 4, fault: func(context.Context) ([]float64, error) {
		<-resume
		return []float64{1000, 1000}, nil
	}})
	leader := newLeader(t, link, 3, slow)
	c := form(t, leader)
	leader.SetTimeout(quick)
	err := c.Sum(t.Context(), []byte("fault"), make([]float64, 2))
	wantError(t, err, "m4 did not answer within 200ms")
	leader.SetTimeout(slow)
	close(resume)
	wantSums(t, form(t, leader), 7, 5)
}

func TestOnlyTheSameMembersAreAdmittedAgain(t *testing.T) {
	t.Parallel()
	link := clustertest.Host(t, clustertest.Open)
	join := func(number float64) member {
		return serve(t, clustertest.Dial(t, link.Address(), clustertest.Open), &counter{number: number})
	}
	join(1)
	second, leader := join(2), newLeader(t, link, 2, slow)
	former, err := leader.Gather(t.Context(), cohort.Enrolment{Wait: slow})
	if err != nil {
		t.Fatal(err)
	}
	second.stop()
	wantError(t, <-second.ended, "canceled")
	join(8)
	present, err := leader.Gather(t.Context(), cohort.Enrolment{Again: former, Wait: quick})
	if required, _ := cohort.Missing(former, present); err != nil || len(present) > 1 || !slices.Contains(required, "m2") {
		t.Fatalf("%d present, %v missing, %v", len(present), required, err)
	}
	join(2)
	if present, err = leader.Gather(t.Context(), cohort.Enrolment{Again: former, Wait: slow}); err != nil {
		t.Fatal(err)
	}
	c, err := leader.Form(t.Context(), present)
	if err != nil {
		t.Fatal(err)
	}
	wantSums(t, c, 3, 2)
}

func TestNoiseAndASecondLeaderDoNotDisturbARun(t *testing.T) {
	t.Parallel()
	address := clustertest.Broker(t, server.Options{}).ClientURL()
	serveTwo(t, address, clustertest.Open)
	c := form(t, newLeader(t, clustertest.Dial(t, address, clustertest.Open), 2, slow))

	noise, random := plainClient(t, address), rand.New(rand.NewPCG(1, 1))
	for i := range 200 {
		data := []byte{1, byte(i % 22)}
		for range i % 9 {
			data = binary.LittleEndian.AppendUint64(data, random.Uint64())
		}
		if err := errors.Join(noise.Publish("evenwatt.test.up", data), noise.Publish("evenwatt.test.down.all", data)); err != nil {
			t.Fatal(err)
		}
	}
	second := newLeader(t, clustertest.Dial(t, address, clustertest.Open), 2, quick)
	if seats, err := second.Gather(t.Context(), cohort.Enrolment{Wait: quick}); err != nil || len(seats) > 0 {
		t.Errorf("the second leader got %d members (%v)", len(seats), err)
	}
	second.End(errors.New("nobody came"))
	wantSums(t, c, 3, 2)
}

func TestAMemberNeverWaitsForEver(t *testing.T) {
	t.Parallel()
	for leaders, want := range map[string]string{purpose: "the coordinator has been silent for 600ms", "dance": `the coordinator is there to "dance"`} {
		t.Run(leaders, func(t *testing.T) {
			link := clustertest.Host(t, clustertest.Open)
			m := serve(t, clustertest.Dial(t, link.Address(), clustertest.Open), &counter{number: 1})
			leader, err := cohort.NewLeader(link, leaders, 2, quick)
			for err == nil && len(m.ended) == 0 {
				var seats []cohort.Seat
				if seats, err = leader.Gather(t.Context(), cohort.Enrolment{Wait: quick}); len(seats) > 0 {
					break
				}
			}
			wantError(t, errors.Join(err, <-m.ended), want)
		})
	}
	m, err := cohort.NewMember(clustertest.Dial(t, clustertest.Host(t, clustertest.Open).Address(), clustertest.Open), purpose, cohort.Identity{Name: "alone"})
	wantError(t, errors.Join(err, m.Serve(t.Context(), &counter{}, time.Millisecond)), "no coordinator was heard on evenwatt.test.down.all")
}

func TestTooLargeAMessageNamesTheServersLimit(t *testing.T) {
	t.Parallel()
	address := clustertest.Broker(t, server.Options{MaxPayload: 2000}).ClientURL()
	serveTwo(t, address, clustertest.Open)
	c := form(t, newLeader(t, clustertest.Dial(t, address, clustertest.Open), 2, slow))
	wantError(t, c.Sum(t.Context(), nil, make([]float64, 300)), "max_payload of 2000")
	wantError(t, c.Sum(t.Context(), make([]byte, 3000), nil), "max_payload of 2000")
}

func TestNamesAreFitForSubjectsAndTerminals(t *testing.T) {
	for _, group := range []string{"", "a.b", "a b", "*", ">", "a\r\nPUB x", strings.Repeat("a", 101)} {
		if cohort.CheckGroup(group) == nil {
			t.Errorf("the group %q is accepted", group)
		}
	}
	if cohort.CheckName("\x1b[2J") == nil || errors.Join(cohort.CheckName("车库-3@Köln.de"), cohort.CheckGroup("north_2")) != nil {
		t.Error("the wrong names are accepted")
	}
}
