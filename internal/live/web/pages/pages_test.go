package pages

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// The type check keeps the languages alike, and this keeps them in step with the controller.
func TestEveryReasonAndWarningHasWords(t *testing.T) {
	source, err := os.ReadFile(filepath.Join("..", "..", "core", "warning.go"))
	if err != nil {
		t.Fatal(err)
	}
	codes := regexp.MustCompile(`(?:Reason|Warning)Code = "(\w+)"`).FindAllSubmatch(source, -1)
	if len(codes) == 0 {
		t.Fatal("the controller's codes have moved")
	}
	words := string(assets()["/assets/text/reasons.js"].plain) + string(assets()["/assets/text/warnings.js"].plain)
	for _, code := range codes {
		if !strings.Contains(words, " "+string(code[1])+": ") {
			t.Errorf("the pages have no words for %s", code[1])
		}
	}
}
