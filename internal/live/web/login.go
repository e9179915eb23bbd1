package web

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/live/web/access"
	"github.com/evenwatt/evenwatt/internal/live/web/pages"
)

func (h *Handler) operatorPage(w http.ResponseWriter, r *http.Request) {
	role := h.role(r)
	if role == "" {
		if h.demo == nil {
			h.redirect(w, "/login")
			return
		}
		h.gate.LogIn(w, r, access.Operator)
	}
	pages.Page{Name: pages.Operator, ReadOnly: role == access.Viewer}.Write(w, http.StatusOK)
}

func loginPage(w http.ResponseWriter, _ *http.Request) {
	pages.Page{Name: pages.Login}.Write(w, http.StatusOK)
}

func (h *Handler) logIn(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, maxBodyBytes)
	role, err := h.gate.CheckToken(r, r.PostFormValue("token"))
	if err != nil {
		status, problem := admissionStatus(err), "guessing"
		if status == http.StatusUnauthorized {
			problem = "wrong"
			h.logger.Warn("login refused", "address", access.Caller(r))
		}
		pages.Page{Name: pages.Login, Problem: problem}.Write(w, status)
		return
	}
	h.gate.LogIn(w, r, role)
	h.redirect(w, "/")
}

func (h *Handler) logOut(w http.ResponseWriter, r *http.Request) {
	err := h.gate.LogOut(w, r, func(logouts access.Logouts) error {
		text, err := json.Marshal(logouts)
		if err != nil {
			return err
		}
		batch := store.Batch{Documents: []store.Document{{Kind: logoutsKind, JSON: string(text)}}}
		return h.controller.Records().Write(context.WithoutCancel(r.Context()), &batch)
	})
	if err != nil {
		h.logger.Error("a logout cannot be stored, and holds only until a restart", "error", err)
	}
	w.WriteHeader(http.StatusNoContent)
}

// logoutsKind is that of the one stored document that holds access.Logouts.
const logoutsKind = "logouts"

func storedLogouts(ctx context.Context, records *store.Store) (logouts access.Logouts, err error) {
	documents, err := records.Documents(ctx, logoutsKind)
	if err == nil && len(documents) > 0 {
		err = json.Unmarshal([]byte(documents[0].JSON), &logouts)
	}
	return logouts, err
}
