package web

import (
	"net/http"

	"github.com/evenwatt/evenwatt/internal/web/access"
	"github.com/evenwatt/evenwatt/internal/web/pages"
)

func (h *Handler) operatorPage(w http.ResponseWriter, r *http.Request) {
	if h.gate.Admit(r) != nil {
		if h.demo == nil {
			http.Redirect(w, r, "/login", http.StatusSeeOther)
			return
		}
		h.gate.LogIn(w, r)
	}
	pages.Page{Name: pages.Operator}.Write(w, http.StatusOK)
}

func loginPage(w http.ResponseWriter, _ *http.Request) {
	pages.Page{Name: pages.Login}.Write(w, http.StatusOK)
}

func (h *Handler) logIn(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, maxBodyBytes)
	if err := h.gate.CheckToken(r, r.PostFormValue("token")); err != nil {
		status, problem := admissionStatus(err), "guessing"
		if status == http.StatusUnauthorized {
			problem = "wrong"
			h.logger.Warn("login refused", "address", access.Caller(r))
		}
		pages.Page{Name: pages.Login, Problem: problem}.Write(w, status)
		return
	}
	h.gate.LogIn(w, r)
	http.Redirect(w, r, "/", http.StatusSeeOther)
}

func (h *Handler) logOut(w http.ResponseWriter, r *http.Request) {
	h.gate.LogOut(w, r)
	w.WriteHeader(http.StatusNoContent)
}
