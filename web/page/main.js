import { addressWith, field, readAddress, relaysIn, updateAddress } from "./address.js";
import { Demo } from "./demo.js";
import { byId, html } from "./dom.js";
import { acceptFiles } from "./drop.js";
import { offerExplorer } from "./explorer.js";
import { offerFiles } from "./files.js";
import * as format from "./format.js";
import { Live } from "./live.js";
import { Posts } from "./posts.js";
import { Tools } from "./tools.js";

const FOLLOW_WINDOW = 8;

const address = readAddress();
const choice = byId("confidence", HTMLSelectElement);
const confidence = () => Number(choice.value);
const followForm = byId("follow-form", HTMLFormElement);
const checkForm = byId("check-form", HTMLFormElement);
const publishInput = byId("publish-input", HTMLInputElement);

const demo = await Demo.find();
const live = new Live(confidence);
const posts = new Posts(demo, confidence);
const tools = new Tools(demo, confidence);

setUpConfidence();
setUpChain();
setUpTools();
offerExplorer();

function setUpConfidence() {
  const given = Number(address.confidence);
  if (given > 0 && given < 1) {
    const listed = [...choice.options].some((option) => Number(option.value) === given);
    if (!listed) choice.append(html("option", { value: given }, format.confidence(given)));
    choice.value = String(given);
  }
  choice.addEventListener("change", () => {
    updateAddress({ confidence: choice.value });
    live.resample();
    posts.resample();
  });
}

function setUpChain() {
  const { relays, watchers, producer, chain, blob } = address;
  const source = { relays, producer, ...(chain && { chainId: chain }) };
  // A link to one of the demo's messages pins the key for that message alone, and leaves the demo playable.
  const isDemos = demo && (!producer || (blob && demo.owns(relays)));
  if (isDemos) live.followDemo(demo);
  else if (producer) live.follow({ ...source, watchers, window: FOLLOW_WINDOW });
  else live.draw();

  if (!isDemos) {
    const follow = byId("follow", HTMLDetailsElement);
    follow.open = true;
    byId("no-blocks", HTMLElement).after(follow);
  }
  if (!demo && !producer) offerFiles();
  if (blob) posts.open({ ...source, id: blob });
  field(followForm, "relay").value = relays.join(" ");
  field(followForm, "producer").value = producer;
  field(followForm, "chain").value = chain;
  followForm.addEventListener("submit", (event) => {
    event.preventDefault();
    const [key, id] = ["producer", "chain"].map((name) => field(followForm, name).value.trim());
    location.assign(
      addressWith({ relay: relaysIn(followForm), producer: key ?? "", chain: id ?? "", confidence: choice.value }),
    );
  });
}

function setUpTools() {
  publishInput.disabled = !demo;
  byId("publish-hint", HTMLElement).textContent = demo
    ? `Any file up to ${format.size(demo.state.maxFileSize)} becomes the demo’s next block.`
    : "Publishing needs a producer: run “pcmt demo”.";
  acceptFiles(publishInput, byId("proof-input", HTMLInputElement), tools);

  field(checkForm, "relay").value = (
    address.relays.length > 0 ? address.relays : (demo?.relays.slice(0, 1) ?? [])
  ).join(" ");
  field(checkForm, "commitment").value = address.commitment;
  checkForm.addEventListener("submit", (event) => {
    event.preventDefault();
    const [relays, commitment] = [relaysIn(checkForm), field(checkForm, "commitment").value.trim()];
    updateAddress({ relay: relays, commitment, producer: "", chain: "", blob: "" });
    tools.check(relays, commitment);
  });
  if (address.commitment) tools.check(relaysIn(checkForm), address.commitment);
}
