// For whoever comes without the link.

import { h } from "../core/dom.js";
import { textField } from "../parts/form.js";
import { note } from "../parts/widgets.js";

export function signInView(signIn, complaint) {
  const field = textField("token", "Token", null, "password");
  field.blame(complaint);
  function onsubmit(event) {
    event.preventDefault();
    const token = field.value.trim().split("#token=").at(-1);
    if (/^[!-~]+$/.test(token)) signIn(token);
    else field.blame("Paste the token, or the whole link.");
  }
  const help = note(
    [
      "Open the link that ",
      h("code", "thermiv serve"),
      " prints. Or paste what the file ",
      h("code", "token"),
    ],
    [
      " in the daemon's home holds; the one in ",
      h("code", "token-read-only"),
      " only lets you watch.",
    ],
  );
  const element = h(
    "form.card.narrow.stack",
    { onsubmit },
    h("h1", "Sign in"),
    help,
    field.element,
    h("button.primary", "Sign in"),
  );
  return { title: "Sign in", element };
}
