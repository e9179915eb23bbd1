package web

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"reflect"
	"strings"
	"sync"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/web/planner"
)

const (
	apiPrefix    = "/api/v1"
	schemaPrefix = "#/components/schemas/"
)

// answer is an operation's JSON body.
type answer[Body any] struct{ Body Body }

// none is the input or output of an operation that has none.
type none struct{}

// routes adds operations to the API.
type routes struct {
	huma.API
	handler *Handler
}

func (h *Handler) addAPI() {
	config := huma.DefaultConfig("Evenwatt", "1")
	config.Info.Description = "Smart charging for car parks and depots. Times are RFC 3339, and money is in the main unit of the tariff's currency."
	config.Components.Schemas = huma.NewMapRegistry(schemaPrefix, schemaName)
	config.Components.SecuritySchemes = map[string]*huma.SecurityScheme{"token": {Type: "http", Scheme: "bearer"}}
	config.Security = []map[string][]string{{"token": {}}}
	if h.publicPath != "" {
		config.Servers = []*huma.Server{{URL: h.publicURL}}
	}
	config.RejectUnknownQueryParameters = true
	// The built-in viewer loads from the internet, and the hooks would add a $schema key to every answer.
	config.OpenAPIPath, config.DocsPath, config.SchemasPath, config.CreateHooks = "", "", "", nil
	config.Transformers = []huma.Transformer{briefErrors}
	api := routes{humago.New(h.mux, config), h}

	h.addSiteRoutes(api)
	h.addSessionRoutes(api)
	h.addFleetRoutes(api)
	h.addNotifyRoutes(api)
	h.addDriverRoutes(api)
	h.addPlanRoute(api)
	h.addBackendRoutes(api)
	h.addCheckRoutes(api)
	if h.demo != nil {
		h.addDemoRoutes(api)
	}

	allowNewKeys(api.OpenAPI())
	description := sync.OnceValues(func() ([]byte, error) { return json.Marshal(api.OpenAPI()) })
	h.mux.HandleFunc("GET /openapi.json", func(w http.ResponseWriter, _ *http.Request) {
		text, err := description()
		if err != nil {
			writeProblem(w, http.StatusInternalServerError, err.Error())
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(text)
	})
}

// operation names a route under apiPrefix.
func operation(method, path, id, summary string) huma.Operation {
	return huma.Operation{Method: method, Path: apiPrefix + path, OperationID: id, Summary: summary, MaxBodyBytes: maxBodyBytes}
}

// pageOperation names a route that only the pages use. It is no part of the API's promise.
func pageOperation(method, path string) huma.Operation {
	return huma.Operation{Method: method, Path: path, Hidden: true, MaxBodyBytes: maxBodyBytes}
}

// add registers an operation whose errors may be the controller's.
func add[In, Out any](api routes, op huma.Operation, run func(context.Context, *In) (*Out, error)) {
	huma.Register(api.API, op, func(ctx context.Context, in *In) (*Out, error) {
		out, err := run(ctx, in)
		if err != nil {
			return nil, api.handler.problem(ctx, op.Path, err)
		}
		return out, nil
	})
}

// problem gives an error its status. What is not the caller's doing goes to the log and not to the caller.
func (h *Handler) problem(ctx context.Context, route string, err error) error {
	var withStatus huma.StatusError
	switch {
	case errors.As(err, &withStatus):
		return err
	case errors.Is(err, core.ErrNotFound):
		return huma.Error404NotFound(cause(err, core.ErrNotFound))
	case errors.Is(err, core.ErrInvalid):
		return huma.Error422UnprocessableEntity(cause(err, core.ErrInvalid))
	case errors.Is(err, core.ErrClaimed):
		return huma.Error403Forbidden(err.Error())
	case errors.Is(err, core.ErrOffline), errors.Is(err, core.ErrRefused):
		return huma.Error409Conflict(err.Error())
	case ctx.Err() == nil:
		h.logger.Error("request failed", "route", route, "error", err)
	}
	return huma.Error500InternalServerError("the request failed; the server's log says why")
}

// cause leaves out the error's kind, which the status says already.
func cause(err, kind error) string { return strings.TrimPrefix(err.Error(), kind.Error()+": ") }

// allowNewKeys keeps clients made from the description working when an answer gains a key. What callers send stays
// strict, also where an answer holds it too.
func allowNewKeys(description *huma.OpenAPI) {
	schemas, isSent := description.Components.Schemas, map[*huma.Schema]bool{}
	var markSent func(*huma.Schema)
	markSent = func(schema *huma.Schema) {
		if schema == nil || isSent[schema] {
			return
		}
		isSent[schema] = true
		markSent(schemas.SchemaFromRef(schema.Ref))
		markSent(schema.Items)
		for _, property := range schema.Properties {
			markSent(property)
		}
	}
	for _, path := range description.Paths {
		for _, op := range []*huma.Operation{path.Put, path.Post} {
			if op != nil && op.RequestBody != nil {
				for _, body := range op.RequestBody.Content {
					markSent(body.Schema)
				}
			}
		}
	}
	for _, schema := range schemas.Map() {
		if !isSent[schema] {
			schema.AdditionalProperties = true
		}
	}
}

// abortOn drops the connection after an error, which is the only way to tell the caller that an answer under way
// is not whole.
func (h *Handler) abortOn(err error) {
	if err != nil {
		h.logger.Warn("answer broken off", "error", err)
		panic(http.ErrAbortHandler)
	}
}

// schemaName keeps the stateless plan's types apart from the live site's of the same name.
func schemaName(t reflect.Type, hint string) string {
	name := huma.DefaultSchemaNamer(t, hint)
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.PkgPath() == reflect.TypeFor[planner.Request]().PkgPath() {
		return "Plan" + name
	}
	return name
}

// briefErrors keeps an error from echoing a whole body, once for each fault in it.
func briefErrors(_ huma.Context, _ string, body any) (any, error) {
	const maxFaults = 10
	if problem, isProblem := body.(*huma.ErrorModel); isProblem {
		problem.Errors = problem.Errors[:min(len(problem.Errors), maxFaults)]
		for _, fault := range problem.Errors {
			fault.Value = nil
		}
	}
	return body, nil
}
