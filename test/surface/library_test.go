package surface_test

import (
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	// The import makes a change to the library run this test again.
	_ "github.com/evenwatt/evenwatt"
)

const library = "github.com/evenwatt/evenwatt"

func TestGoNames(t *testing.T) {
	compiled, err := exec.CommandContext(t.Context(), "go", "list", "-export", "-f", "{{.Export}}", library).Output()
	must(t, err)
	open := func(string) (io.ReadCloser, error) { return os.Open(strings.TrimSpace(string(compiled))) }
	pkg, err := importer.ForCompiler(token.NewFileSet(), "gc", open).Import(library)
	must(t, err)
	today := facts{}
	for _, name := range pkg.Scope().Names() {
		switch object := pkg.Scope().Lookup(name).(type) {
		case *types.TypeName:
			if object.Exported() {
				today.addType(name, object.Type())
			}
		default:
			if object.Exported() {
				today.addf("%s %s", name, typeText(object.Type()))
			}
		}
	}
	hold(t, "library", today)
}

func (f facts) addType(name string, t types.Type) {
	if types.Comparable(t) {
		f.addf("%s is comparable", name)
	}
	if structure, isStruct := t.Underlying().(*types.Struct); isStruct {
		f.addf("type %s struct", name)
		for field := range structure.Fields() {
			if field.Exported() {
				f.addf("%s.%s %s", name, field.Name(), typeText(field.Type()))
			}
		}
	} else {
		f.addf("type %s %s", name, typeText(t.Underlying()))
	}
	for receiver, of := range map[string]types.Type{name: t, "*" + name: types.NewPointer(t)} {
		for method := range types.NewMethodSet(of).Methods() {
			if method.Obj().Exported() {
				f.addf("(%s).%s %s", receiver, method.Obj().Name(), typeText(method.Type()))
			}
		}
	}
}

// typeText leaves out the names of parameters, which callers do not depend on.
func typeText(t types.Type) string {
	if signature, isFunc := t.(*types.Signature); isFunc {
		t = types.NewSignatureType(nil, nil, nil, unnamed(signature.Params()), unnamed(signature.Results()), signature.Variadic())
	}
	return types.TypeString(t, (*types.Package).Name)
}

func unnamed(tuple *types.Tuple) *types.Tuple {
	var variables []*types.Var
	for variable := range tuple.Variables() {
		variables = append(variables, types.NewParam(token.NoPos, nil, "", variable.Type()))
	}
	return types.NewTuple(variables...)
}
