package surface_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

// releasedCodes are the values of keys whose schema is a plain string, because new values may appear.
var releasedCodes = map[string]string{
	"a session's reason": `starting full_power waiting_for_price spreading avoiding_peak held_by_limit held_by_temporary_limit
		taking_turns vehicle_draws_less done paused not_authorized offline uncontrolled`,
	"a warning's code": `charger_offline chargers_unseen chargers_open charger_faulted charger_refuses_profiles charger_ignores_limit
		charger_clock_wrong charger_has_more_outlets resume_failed shortfall overcommitted meter_stale prices_stale policy_failed
		store_failed reload_failed feeder_lost`,
	"an outlet's link":    "unseen offline online",
	"an outlet's status":  "available occupied charging suspended_by_charger suspended_by_vehicle finishing reserved unavailable faulted",
	"a refusal's reason":  "unknown_charger wrong_password no_common_version bad_handshake too_many_connects",
	"a plan's status":     "optimal time_limit round_limit",
	"a shortfall's cause": "stay_too_short limit left_early queue vehicle policy",
	"a file's kind":       "sessions prices load tariff site",
}

// No quick run brings out every code, so this reads the source. A code counts where one type or declaration holds it
// together with most of its set, which lets types be renamed and moved but not a word be changed.
func TestCodes(t *testing.T) {
	declarations := stringsByDeclaration(t)
	for name, list := range releasedCodes {
		codes := strings.Fields(list)
		missing := codes
		for _, declared := range declarations {
			absent := slices.DeleteFunc(slices.Clone(codes), func(code string) bool { return declared[code] })
			if len(absent) < len(missing) {
				missing = absent
			}
		}
		if len(missing) > 0 {
			t.Errorf("gone: %s is never %q", name, missing)
		}
	}
}

// stringsByDeclaration returns the string literals of each top-level declaration outside tests. The constants of
// one type count as one declaration.
func stringsByDeclaration(t *testing.T) map[string]map[string]bool {
	declarations := map[string]map[string]bool{}
	must(t, filepath.WalkDir(filepath.Join(sharedtest.Root(t), "internal"), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for i, declaration := range file.Decls {
			name := fmt.Sprint(path, i)
			for node := range ast.Preorder(declaration) {
				if spec, is := node.(*ast.ValueSpec); is && spec.Type != nil && spec.Values != nil {
					name = fmt.Sprint(filepath.Dir(path), spec.Type)
				}
				if literal, is := node.(*ast.BasicLit); is && literal.Kind == token.STRING {
					text, _ := strconv.Unquote(literal.Value)
					if declarations[name] == nil {
						declarations[name] = map[string]bool{}
					}
					declarations[name][text] = true
				}
			}
		}
		return nil
	}))
	return declarations
}
