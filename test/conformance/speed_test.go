package conformance

import (
	"testing"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/testenv/corpus"
)

func BenchmarkCompileLargePrograms(b *testing.B) {
	for _, program := range corpus.Programs(b, "large") {
		b.Run(program.Name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				bundle, err := p4.Gather(program.Path(".p4"), nil, nil, corpus.ReadFile)
				if err == nil {
					_, err = p4.Compile(bundle)
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
