import { connect } from "./node_modules/pcmt/web/src/index.js";

const { chain, post, check } = document.forms;
const badge = document.querySelector("pcmt-status");
const output = document.querySelector("output");
let client;

// The user types the token, because one that is written into a page is public.
onSubmit(post, async ({ url, token, message }) => {
  const { id, verdict } = await client.submit("wallet", message, { url, token });
  show(id, verdict, message);
});

onSubmit(check, async ({ blob }) => {
  const { verdict, data } = await client.blob(blob); // data comes only with "available"
  show(blob, verdict, data && new TextDecoder().decode(data));
});

function onSubmit(form, act) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (!chain.reportValidity()) return;
    output.value = "working";
    badge.removeAttribute("blob");
    for (const each of document.forms) each.inert = true;
    try {
      await reconnect();
      await act(fieldsOf(form));
    } catch (error) {
      output.value = error.message;
      // The producer has this blob. To post it again would store a second copy.
      if (error.id) check.elements.blob.value = error.id;
    }
    for (const each of document.forms) each.inert = false;
  });
}

async function reconnect() {
  // A real wallet has the producer's key and its watchers built in. They are what the answer rests on.
  const { relay, watchers, producer } = fieldsOf(chain);
  for (const [name, value] of Object.entries({ relay, watchers, producer })) badge.setAttribute(name, value);
  await client?.close();
  client = await connect({ relays: listOf(relay), watchers: listOf(watchers), producer, follow: false });
}

function show(id, verdict, text) {
  check.elements.blob.value = id;
  badge.setAttribute("blob", id);
  output.value = describe(verdict, text);
  // The client stays open, because a fraud proof or a stop can take "available" back.
  client.addEventListener("verdict", ({ detail }) => {
    if (detail.commitment === verdict.commitment && detail.status !== "available") output.value = describe(detail);
  });
}

function describe({ status, bytes, reason }, text) {
  return status === "available" ? `available, after ${bytes} bytes: ${text}` : `${status}: ${reason}`;
}

function fieldsOf(form) {
  return Object.fromEntries(new FormData(form));
}

function listOf(text) {
  return text.match(/[^\s,]+/g) ?? undefined;
}
