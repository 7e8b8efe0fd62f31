package server

import (
	"context"
	"errors"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/server/gateway"
)

var errFirstRelease = errors.New("a node of the first release is still up, and could not follow this; upgrade it")

// checkUpgradable returns errFirstRelease if upgrading the ledger would stop another node. Whatever a FIX session or
// a drop copy journals is such an upgrade.
func (t *term) checkUpgradable(ctx context.Context) error {
	if t.node == nil {
		return nil
	}
	heard, err := t.node.HearsFirstRelease(ctx)
	if err != nil || !heard {
		return err
	}
	var upgraded bool
	if err := t.engine.Inspect(ctx, func() { upgraded = t.gateway.Upgraded() }); err != nil || upgraded {
		return err
	}
	return errFirstRelease
}

func (t *term) openFIXPort(ctx context.Context, user string) (*gateway.FIXPort, error) {
	if err := t.checkUpgradable(ctx); err != nil {
		return nil, err
	}
	return t.gateway.OpenFIXPort(ctx, user)
}

func (t *term) logOutFIX(ctx context.Context, why string) {
	if t.fix != nil {
		t.fix.Pause(ctx, why)
	}
}

// journalNotes journals the notes that the ledger asks for, unless they have to wait for an old node.
func (t *term) journalNotes(ctx context.Context, wanted func() [][]byte) error {
	var notes [][]byte
	if err := t.engine.Inspect(ctx, func() { notes = wanted() }); err != nil || len(notes) == 0 {
		return err
	}
	if err := t.checkUpgradable(ctx); err == errFirstRelease {
		t.log.Warn("neither drop copies nor earlier days' replies are kept yet", "reason", err)
		return nil
	} else if err != nil {
		return err
	}
	for _, note := range notes {
		if _, err := t.engine.Submit(ctx, nil, note); err != nil {
			return err
		}
	}
	return nil
}

// setDropCopies brings the journal's drop copies in line with the configuration. Call it with reloading held.
func (t *term) setDropCopies(ctx context.Context) error {
	brokers := map[string]book.Broker{}
	for _, u := range *t.users.Load() {
		if u.DropCopy {
			brokers[u.Name] = u.Broker
		}
	}
	return t.journalNotes(ctx, func() [][]byte { return t.gateway.CopyNotes(brokers) })
}

// retryDropCopies begins the drop copies that a node of the first release has held back, and reports whether one
// still does.
func (t *term) retryDropCopies(ctx context.Context) (heldBack bool, err error) {
	if err := t.checkUpgradable(ctx); err == errFirstRelease {
		return true, nil
	} else if err != nil {
		return false, err
	}
	t.reloading.Lock()
	defer t.reloading.Unlock()
	return false, t.setDropCopies(ctx)
}

// upgradeLedger has the day that is ending kept, if no FIX session has seen to that.
func (t *term) upgradeLedger(ctx context.Context) error {
	return t.journalNotes(ctx, func() [][]byte {
		if t.gateway.Upgraded() {
			return nil
		}
		return [][]byte{gateway.UpgradeNote()}
	})
}
