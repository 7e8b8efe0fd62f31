// Package localcluster runs the nodes of a cluster as processes on this machine: to try one out, to test failover
// with real signals, and to measure it.
package localcluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/config"
)

const (
	startLimit = time.Minute
	stopLimit  = 10 * time.Second
)

// Options describe a cluster. If Dir already holds one, its own files decide the rest.
type Options struct {
	Program  string // the lastcall binary
	Dir      string
	Nodes    int    // 3 or 5; 1 gives a single server, to compare with
	Port     int    // the first of node 1; zero finds free ones
	Clock    string // the keys of the clock table; empty for a start just after the opening
	Members  []byte // the symbols and users; nil for the demo's
	Settings string // added to each configuration, after the keys of its cluster table
}

// Cluster is a set of servers, each a process.
type Cluster struct {
	Nodes []*Node
}

// Node is one server. Its methods are for one goroutine at a time.
type Node struct {
	Config          *config.Config
	ConfigPath, Log string
	Program         string // the binary that Start runs
	process         *os.Process
	exited          chan struct{}
	exit            error
}

// Start starts all nodes, and returns once one takes orders and all have a vote.
func Start(ctx context.Context, o Options) (*Cluster, error) {
	if err := writeConfigs(o); err != nil {
		return nil, err
	}
	c, err := load(o)
	if err != nil {
		return nil, err
	}
	for i := 0; i < len(c.Nodes) && err == nil; i++ {
		err = c.Nodes[i].Start()
	}
	if err == nil {
		_, err = c.Settle(ctx)
	}
	if err != nil {
		c.Kill()
		return nil, err
	}
	return c, nil
}

// load returns the nodes that o.Dir has configurations for, none of them started.
func load(o Options) (*Cluster, error) {
	c := &Cluster{}
	for id, count := 1, 1; id <= count; id++ {
		path := configPath(o.Dir, id)
		loaded, err := config.Load(path)
		if err != nil {
			return nil, err
		}
		if id == 1 && loaded.Cluster != nil {
			count = len(loaded.Cluster.Peers)
		}
		c.Nodes = append(c.Nodes, &Node{Config: loaded, ConfigPath: path, Log: strings.TrimSuffix(path, "toml") + "log", Program: o.Program})
	}
	return c, nil
}

// Settle waits until all nodes run, vote and have released the same records, and returns the one that takes orders.
func (c *Cluster) Settle(ctx context.Context) (*Node, error) {
	for deadline := time.Now().Add(startLimit); ; time.Sleep(5 * time.Millisecond) {
		var leaders []*Node
		var first admin.Status
		var unready error
		for i, n := range c.Nodes {
			select {
			case <-n.exited:
				return nil, n.Failure()
			default:
			}
			s, err := n.Admin().Status(ctx)
			if i == 0 {
				first = s
			}
			switch {
			case err != nil:
				unready = err
			case slices.ContainsFunc(s.Members, func(m admin.Member) bool { return !m.Votes }), s.Sequence != first.Sequence:
				unready = errors.New("a node is still catching up")
			case s.Role != "follower":
				leaders = append(leaders, n)
			}
		}
		switch {
		case unready == nil && len(leaders) == 1:
			return leaders[0], nil
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case time.Now().After(deadline):
			return nil, errors.Join(fmt.Errorf("the cluster is not ready after %v; see %s", startLimit, c.Nodes[0].Log), unready)
		}
	}
}

// Addresses returns one listener of each node.
func (c *Cluster) Addresses(listener func(config.Listen) string) []string {
	addresses := make([]string, len(c.Nodes))
	for i, n := range c.Nodes {
		addresses[i] = listener(n.Config.Listen)
	}
	return addresses
}

// Stop stops the nodes that still run, cleanly, and reports any that does not.
func (c *Cluster) Stop() (err error) {
	running := slices.DeleteFunc(slices.Clone(c.Nodes), func(n *Node) bool { return n.Signal(syscall.SIGCONT) != nil })
	for _, n := range running {
		_ = n.Signal(syscall.SIGTERM) // If it has just ended, its status is looked at below.
	}
	for _, n := range running {
		select {
		case <-n.exited:
		case <-time.After(stopLimit):
			n.Kill()
		}
		if n.exit != nil {
			err = errors.Join(err, n.Failure())
		}
	}
	return err
}

// Kill ends all nodes at once.
func (c *Cluster) Kill() {
	for _, n := range c.Nodes {
		n.Kill()
	}
}

// Start starts the node's process, which must not be running.
func (n *Node) Start() error {
	log, err := os.OpenFile(n.Log, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	command := exec.Command(n.Program, "serve", "--config", n.ConfigPath)
	command.Stdout, command.Stderr, command.SysProcAttr = log, log, childAttributes()
	started, exited := make(chan error), make(chan struct{})
	go func() {
		// Linux ties the child's life to the thread that started it, so that thread must not be used up by another.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := command.Start()
		started <- err
		if err == nil {
			n.exit = command.Wait()
			close(exited)
		}
	}()
	if err := <-started; err != nil {
		return err
	}
	n.process, n.exited = command.Process, exited
	return nil
}

// PID returns the id of the node's process.
func (n *Node) PID() int { return n.process.Pid }

// Signal sends a signal to the node's process.
func (n *Node) Signal(s syscall.Signal) error {
	if n.process == nil {
		return os.ErrProcessDone
	}
	return n.process.Signal(s)
}

// Kill sends SIGKILL, and waits for the process to end.
func (n *Node) Kill() {
	if n.process != nil {
		_ = n.Signal(syscall.SIGKILL) // It may have ended already.
		<-n.exited
	}
}

// Exited is closed when the process has ended.
func (n *Node) Exited() <-chan struct{} { return n.exited }

// Failure says how the process ended, with the last line of its log.
func (n *Node) Failure() error {
	how := "stopped"
	if n.exit != nil {
		how = n.exit.Error()
	}
	log, _ := os.ReadFile(n.Log) // Without it, the status alone must do.
	log = bytes.TrimSpace(log)
	return fmt.Errorf("the server of %s has ended (%s): %s", n.ConfigPath, how, log[bytes.LastIndexByte(log, '\n')+1:])
}

// Admin returns a client for the node's admin listener.
func (n *Node) Admin() admin.Client {
	return admin.Client{Addresses: []string{n.Config.Listen.Admin}, Token: n.Config.Admin.Token}
}
