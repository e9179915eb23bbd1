package bpcs

import (
	"context"
	"fmt"
	"slices"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/policy/bpcs/qzr"
)

// qzrSolver solves with the paper's own iteration, from a cold start each time.
type qzrSolver struct {
	settings qzr.Settings
	// prices are the policy's, by which λ and σ go back to the paper's scale.
	prices *priceRange
}

// NewByQZR returns the method, solved as in the paper.
// It refuses a network whose limits are not all limits on the total: the iteration knows no other kind.
func NewByQZR(config policy.Config) (policy.Policy, error) {
	routes := config.Network.Routes()
	for _, terms := range routes {
		if !slices.Equal(terms, routes[0]) {
			return nil, fmt.Errorf("policy %s knows one limit on the total, but this site's chargers load its circuits or lines "+
				"in different ways; use %s, which has the same objective", policy.BPCSByQZR, policy.BPCS)
		}
	}
	p := newMethod(config)
	// ρ changes the speed only. The total moves by about σ/(ρ·N) of its error a round, so a small one is quicker.
	p.solver = &qzrSolver{qzr.Settings{Rho: 0.01, ToleranceKW: 0.005, MaxRounds: 2000}, &p.prices}
	return p, nil
}

func (q *qzrSolver) solve(ctx context.Context, given *slotProblem) ([][]float64, error) {
	g := &given.Grid
	problem := qzr.Problem{Hours: g.Hours, LimitKW: slices.Repeat([]float64{model.Unlimited()}, len(g.Hours)), Sigma: g.Wear / q.prices.typical}
	for _, limit := range g.Limits {
		if len(limit.Shares) == 0 {
			continue
		}
		for t, bound := range limit.Bound {
			problem.LimitKW[t] = min(problem.LimitKW[t], bound/limit.Shares[0].PerKW)
		}
	}
	for i := range given.vehicles {
		v := &given.vehicles[i]
		vehicle := qzr.Vehicle{Lambda: make([]float64, v.Slots), MaxKW: make([]float64, v.Slots), EnergyKWh: v.EnergyKWh}
		for t := range vehicle.Lambda {
			vehicle.Lambda[t], vehicle.MaxKW[t] = v.PriceWeight*g.Price[t]/q.prices.typical, mostKW(v, t)
		}
		problem.Vehicles = append(problem.Vehicles, vehicle)
	}
	result, err := qzr.Solve(ctx, &problem, q.settings)
	if err != nil {
		return nil, err
	}
	fitUnder(problem.LimitKW, result.KW)
	return result.KW, nil
}

// fitUnder cuts every vehicle alike in each slot that is over its limit. The paper has no answer where demand
// exceeds supply, and its iteration then ends above the limit.
func fitUnder(limitKW []float64, plans [][]float64) {
	totalKW := make([]float64, len(limitKW))
	for _, kw := range plans {
		for t := range kw {
			totalKW[t] += kw[t]
		}
	}
	for _, kw := range plans {
		for t := range kw {
			if totalKW[t] > limitKW[t] {
				kw[t] *= limitKW[t] / totalKW[t]
			}
		}
	}
}
