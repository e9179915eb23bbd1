import { byId, h, render } from "../dom.js";
import { t } from "../text/current.js";
import { brand, field, preferences } from "../widgets.js";

function draw() {
  const words = t().login;
  const problem = { wrong: words.wrong, guessing: words.guessing }[document.body.dataset.problem ?? ""];
  document.title = `${words.title} · Evenwatt`;
  render(
    byId("page"),
    h("header", {}, preferences(draw)),
    h("main.card", {},
      h("h1", {}, brand("Evenwatt")),
      // The redirect after the login keeps the fragment, and with it the page that was asked for.
      h("form", { method: "post", action: `login${location.hash}` },
        field(words.token, {
          id: "token", name: "token", type: "password", autocomplete: "current-password", required: true,
          "aria-describedby": "problem hint", "aria-invalid": Boolean(problem),
        }),
        h("p.problem", { id: "problem", role: "alert" }, problem),
        h("button.primary", {}, words.title),
        h("p.note", { id: "hint" }, words.hint))),
  );
}

draw();
byId("token").focus();
