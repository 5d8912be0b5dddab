// Package property draws devices at random: switches with their v1model programs,
// and a script of writes and packets for them. Its tests find that each switch does
// the same composed as alone.
package property

import (
	"math/rand/v2"
	"slices"
)

// dice is a source of choices.
type dice struct{ *rand.Rand }

func newDice(seed, stream uint64) dice { return dice{rand.New(rand.NewPCG(seed, stream))} }

func (d dice) chance(percent int) bool { return d.IntN(100) < percent }

// octet is mostly one of few values, so that keys and packets meet.
func (d dice) octet() byte {
	if d.chance(8) {
		return byte(d.IntN(256))
	}
	return pick[byte](d, 0, 0, 1, 1, 2, 3)
}

// value returns a number of a width, made of octets.
func (d dice) value(width int) uint64 {
	var value uint64
	for range (width + 7) / 8 {
		value = value<<8 | uint64(d.octet())
	}
	return value & (1<<width - 1)
}

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func shuffled[T any](d dice, list []T) []T {
	list = slices.Clone(list)
	d.Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
	return list
}

// repeat returns the results of count calls.
func repeat[T any](count int, draw func() T) []T {
	list := make([]T, count)
	for i := range list {
		list[i] = draw()
	}
	return list
}
