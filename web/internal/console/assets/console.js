// What the console's pages do between requests. It writes text, and never markup.

/**
 * Fills in the sign-in form from a link's fragment, and takes the secret out of the address bar.
 * @param {HTMLFormElement} form
 */
function fillSignIn(form) {
  const given = new URLSearchParams(location.hash.slice(1));
  if (!given.has("secret")) return;
  history.replaceState(null, "", location.pathname + location.search);
  for (const name of ["id", "secret"]) input(form, name).value = given.get(name) ?? "";
  form.querySelector("button").focus();
}

/**
 * @param {Element} within
 * @param {string} name the end of the input's name, which may have a prefix
 * @returns {HTMLInputElement}
 */
function input(within, name) {
  return within.querySelector(`input[name$="${name}"]`);
}

/**
 * @param {number} n
 * @param {string} noun
 * @returns {string}
 */
function count(n, noun) {
  return `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
}

/**
 * Says what a set of thresholds will do.
 * @param {HTMLFieldSetElement} fields
 * @returns {string}
 */
function describe(fields) {
  const [calls, seconds, records] = ["calls", "window", "records"].map((name) => Number(input(fields, name).value));
  const shadow = fields.dataset.thresholds === "shadow";
  if (calls < 0 || seconds < 0 || records < 0) return "A limit cannot be negative.";
  if (calls && !seconds) return "Give the number of seconds in which those calls are counted.";
  if (!calls && !records) {
    if (shadow) return "Nothing is being tried in shadow.";
    if ("baseline" in fields.dataset) return "A policy that sets no limit of its own has none.";
    return "This policy sets no limit, so accessors, queries and mutators take the baseline's, if it has any.";
  }

  const rate = `${count(calls, "call")} in any ${count(seconds, "second")}`;
  const size = count(records, "record");
  if (shadow) {
    const excesses = [calls && `goes past ${rate}`, records && `reaches more than ${size}`].filter(Boolean);
    return `A call that ${excesses.join(", or ")} is served as usual, and marked in the audit log.`;
  }
  const answer = (/** @type {string} */ name, /** @type {number} */ status) =>
    input(fields, name).checked ? `gets a ${status} error` : "silently gets nothing";
  return [
    calls ? `Each subject may make ${rate}; one more ${answer("announce_calls", 429)}.` : "Each subject may call as often as it likes.",
    records ? `A call that reaches more than ${size} ${answer("announce_records", 400)}.` : "A call may reach any number of records.",
  ].join(" ");
}

/**
 * Says what a lockout will do.
 * @param {HTMLFieldSetElement} fields
 * @returns {string}
 */
function describeLockout(fields) {
  const [refusals, within, lasts] = ["after_refusals", "within_seconds", "suspend_seconds"].map((name) => Number(input(fields, name).value));
  if (refusals < 0 || within < 0 || lasts < 0) return "A lockout's numbers cannot be negative.";
  if (!refusals && "baseline" in fields.dataset) return "A policy that sets no lockout of its own has none.";
  if (!refusals) return "This policy sets no lockout, so the baseline's applies, if it has one.";
  if (!within) return "Give the number of seconds in which those refusals are counted.";
  const until = lasts ? `for ${count(lasts, "second")}` : "until you lift that";
  return `After ${count(refusals, "refusal")} by a limit or a budget in ${count(within, "second")}, a subject is shut out of all data ${until}.`;
}

/** @param {HTMLFieldSetElement} fields */
function showSentence(fields) {
  fields.querySelector("output").textContent = "lockout" in fields.dataset ? describeLockout(fields) : describe(fields);
}

/** @param {HTMLButtonElement} button its parent holds the suggested thresholds */
function copySuggestion(button) {
  /** @type {HTMLFieldSetElement} */
  const fields = document.querySelector(`[data-thresholds="${button.dataset.suggest}"]`);
  for (const [name, value] of Object.entries(button.parentElement.dataset)) input(fields, name).value = value;
  showSentence(fields);
  input(fields, "calls").focus();
}

/**
 * Adds, moves or removes a row, and leaves the focus somewhere near.
 * @param {HTMLButtonElement} button
 */
function editRows(button) {
  const rows = button.closest(".rows");
  const row = button.closest("li");
  switch (button.dataset.row) {
    case "add": {
      const list = rows.querySelector("ol");
      list.append(rows.querySelector("template").content.cloneNode(true));
      list.lastElementChild.querySelector("input, select").focus();
      break;
    }
    case "up":
      if (row.previousElementSibling) row.after(row.previousElementSibling);
      break;
    case "remove":
      row.remove();
      rows.querySelector('[data-row="add"]').focus();
  }
}

/**
 * Repeats a fault beside its control, and links the two.
 * @param {HTMLLIElement} item
 */
function markFault(item) {
  const control = document.getElementsByName(item.dataset.field)[Number(item.dataset.index)];
  const place = control?.closest(".ticks") ?? control?.closest(".check")?.querySelector("span") ?? control?.closest(".field");
  if (!place) return;
  const text = item.querySelector("span").textContent;
  place.append(Object.assign(document.createElement("small"), { className: "fault", textContent: text[0].toUpperCase() + text.slice(1) }));
  control.setAttribute("aria-invalid", "true");
  control.closest("details")?.setAttribute("open", "");

  const label = item.querySelector("b");
  const link = Object.assign(document.createElement("a"), { href: "#", textContent: label.textContent });
  link.addEventListener("click", (event) => {
    event.preventDefault();
    control.focus();
  });
  label.replaceWith(link);
}

/**
 * Selects the text too, since a page over plain HTTP has no clipboard.
 * @param {HTMLButtonElement} button
 */
function copyText(button) {
  const source = document.getElementById(button.dataset.copy);
  getSelection().selectAllChildren(source);
  navigator.clipboard?.writeText(source.textContent).then(() => (button.textContent = "Copied"), () => {});
}

for (const item of document.querySelectorAll(".faults [data-field]")) markFault(item);

// A reload must not send the form again, which would make another secret.
for (const link of document.querySelectorAll("#after-secret")) history.replaceState(null, "", link.href);

for (const form of document.querySelectorAll("#sign-in")) {
  fillSignIn(form);
  addEventListener("hashchange", () => fillSignIn(form));
}

for (const fields of document.querySelectorAll("[data-thresholds], [data-lockout]")) {
  fields.addEventListener("input", () => showSentence(fields));
  addEventListener("pageshow", () => showSentence(fields)); // Going back restores what was typed.
  showSentence(fields);
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (button?.dataset.row) editRows(button);
  if (button?.dataset.copy) copyText(button);
  if (button?.dataset.suggest) copySuggestion(button);
});
