package uplot

import (
	"strings"
	"testing"
)

func TestFilesCanStandInsideAPage(t *testing.T) {
	for _, ending := range []string{"</script", "</style", "<!--"} {
		if strings.Contains(strings.ToLower(JS()+CSS()), ending) {
			t.Errorf("%q would end the element that holds the library", ending)
		}
	}
}

func TestScriptCarriesItsLicenceAndVersion(t *testing.T) {
	for _, want := range []string{"Permission is hereby granted", "(v1.6.32)"} {
		if !strings.Contains(JS(), want) {
			t.Errorf("the script lacks %q", want)
		}
	}
}
