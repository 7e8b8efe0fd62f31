// Package yardstick holds the fixed speed baseline: five workloads and a textbook order book.
package yardstick

import (
	"math"
	"math/rand/v2"
	"sort"
)

// Side is Buy or Sell.
type Side uint8

// Kind says what a Message asks for.
type Kind uint8

// The sides, and the kinds. Replace cancels an order and enters it anew under the same id.
const (
	Buy Side = iota
	Sell
)
const (
	Limit Kind = iota
	IOC
	Cancel
	Replace
)

func (s Side) sign() int64 { return 1 - 2*int64(s) }

// Message is one order-entry message. Prices are in ticks.
type Message struct {
	ID    uint64
	Price int64
	Qty   int64
	Kind  Kind
	Side  Side
}

const startPrice = 33_504

// Churn has the shape of the public flash1 matching-engine benchmark: orders priced along a
// random walk of the given total swing, then shuffled, most of them cancelled at once.
func Churn(orders int, swing float64) []Message {
	r := rand.New(rand.NewPCG(1, 2))
	weights, total := make([]float64, 800), 0.0
	for k := range weights {
		total += math.Pow(float64(k+1), -2.23) + 5*math.Exp(-float64((k-8)*(k-8))/2)
		weights[k] = total
	}
	pool, mid, step := make([]Message, orders), float64(startPrice), swing/math.Sqrt(float64(orders))
	for i := range pool {
		mid *= math.Exp(step*r.NormFloat64() - step*step/2)
		side, away := Side(2*i/orders), int64(sort.SearchFloat64s(weights, r.Float64()*total)+1)
		pool[i] = Message{uint64(i + 1), int64(math.Round(mid)) - side.sign()*away, 1 + r.Int64N(100), Limit, side}
	}
	r.Shuffle(orders, func(i, j int) { pool[i], pool[j] = pool[j], pool[i] })
	var out []Message
	for _, m := range pool {
		if r.Float64() < 0.15 {
			m.Kind = IOC
			out = append(out, m)
			continue
		}
		out = append(out, m)
		if r.Float64() < 0.2 {
			m.Kind, m.Qty = Replace, m.Qty+1
			if r.Float64() < 0.8 {
				m.Price += m.Side.sign()
			}
			out = append(out, m)
		}
		if m.Kind = Cancel; r.Float64() < 0.95 {
			out = append(out, m)
		}
	}
	return out
}

// Standing keeps about depth orders alive around a drifting price and cancels them at any age,
// as a real market does. Its ids are sparse, so that no array can stand in for an index.
func Standing(messages, depth int) []Message {
	r := rand.New(rand.NewPCG(3, 4))
	var out, live []Message
	for mid := float64(startPrice); len(out) < messages; mid += 0.02 * r.NormFloat64() {
		side := Side(r.IntN(2))
		price := int64(mid) - side.sign()*int64(1+r.ExpFloat64()*math.Sqrt(float64(depth))/4)
		m := Message{r.Uint64() >> 1, price, 1 + r.Int64N(100), Limit, side}
		switch roll := r.Float64(); {
		case roll < 0.04:
			m.Kind, m.Price = IOC, int64(mid)+3*side.sign()
		case len(live) < depth:
			live = append(live, m)
		case roll < 0.2:
			o := &live[r.IntN(depth)]
			o.Price += o.Side.sign()
			m, m.Kind = *o, Replace
		default:
			i := r.IntN(depth)
			m, m.Kind = live[i], Cancel
			live[i], live = live[depth-1], live[:depth-1]
		}
		out = append(out, m)
	}
	return out
}

// Workloads are the yardstick's five tests, about two million messages each.
var Workloads = []struct {
	Name string
	Make func() []Message
}{
	{"churn-still", func() []Message { return Churn(1_000_000, 0) }},
	{"churn-normal", func() []Message { return Churn(1_000_000, 0.02) }},
	{"churn-crash", func() []Message { return Churn(1_000_000, 0.6) }},
	{"standing-5k", func() []Message { return Standing(2_000_000, 5_000) }},
	{"standing-500k", func() []Message { return Standing(2_000_000, 500_000) }},
}
