package cluster

import (
	"bytes"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
)

// Process is a running sublet command. It is killed when its test ends.
type Process struct {
	t       testing.TB
	command *exec.Cmd
	output  output
	// exited is closed when err is set.
	exited chan struct{}
	err    error
}

// output is what a process has printed, on both of its outputs.
type output struct {
	// mu covers text.
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// Spawn starts the binary with more variables in its environment.
func Spawn(t testing.TB, environment []string, args ...string) *Process {
	t.Helper()
	p := &Process{t: t, command: exec.Command(os.Getenv(binaryVariable), args...), exited: make(chan struct{})}
	home := t.TempDir()
	p.command.Env = append(os.Environ(), "HOME="+home, "XDG_CONFIG_HOME="+home, "GORACE=halt_on_error=1 atexit_sleep_ms=0")
	p.command.Env = append(p.command.Env, environment...)
	p.command.Stdout, p.command.Stderr = &p.output, &p.output
	Check(t, p.command.Start())
	go func() {
		p.err = p.command.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.Kill()
		text := p.output.String()
		if strings.Contains(text, "DATA RACE") || strings.Contains(text, "panic:") {
			t.Error("a process crashed")
		}
		if t.Failed() {
			t.Logf("sublet %s:\n%s", strings.Join(args, " "), text)
		}
	})
	return p
}

// Line waits for a line that starts with prefix, and returns the rest of it.
func (p *Process) Line(prefix string) (rest string) {
	p.t.Helper()
	Eventually(p.t, "a line that starts with "+prefix, func() bool {
		exited := p.hasExited()
		for line := range strings.Lines(p.output.String()) {
			if after, ok := strings.CutPrefix(line, prefix); ok && strings.HasSuffix(line, "\n") {
				rest = strings.TrimSpace(after)
				return true
			}
		}
		if exited {
			p.t.Fatalf("the process ended without printing %q: %v", prefix, p.err)
		}
		return false
	})
	return rest
}

func (p *Process) hasExited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// Stop asks the process to end, and demands that it does so cleanly.
func (p *Process) Stop() {
	p.t.Helper()
	Check(p.t, p.command.Process.Signal(syscall.SIGTERM))
	Eventually(p.t, "the end of the process", p.hasExited)
	Check(p.t, p.err)
}

// Freeze makes the process hang, with its connections open.
func (p *Process) Freeze() error { return p.command.Process.Signal(syscall.SIGSTOP) }

// Kill ends the process as a crash would.
func (p *Process) Kill() {
	// It may have ended already.
	_ = p.command.Process.Kill()
	<-p.exited
}
