import { field } from "./address.js";
import { byId, say } from "./dom.js";
import { cause, sentence } from "./format.js";
import { continues } from "./pin.js";
import { Post } from "./post.js";
import { PostRow } from "./post-row.js";

/** @import { Demo } from "./demo.js" */

const KEPT_POSTS = 3;

/** The form that submits a message, and the newest messages. */
export class Posts {
  /** @type {Map<Post, PostRow>} oldest first */ #rows = new Map();
  #form = byId("post-form", HTMLFormElement);
  #button = byId("post-submit", HTMLButtonElement);
  #status = byId("post-status", HTMLElement);
  #demo;
  #confidence;

  /**
   * @param {Demo | undefined} demo
   * @param {() => number} confidence
   */
  constructor(demo, confidence) {
    this.#demo = demo;
    this.#confidence = confidence;
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      if (demo && this.#button.ariaDisabled !== "true") this.#submit(demo);
    });
    demo?.addEventListener("change", () => {
      for (const post of this.#rows.keys()) if (this.#keepUpWithDemo(post)) post.check(this.#confidence());
      this.#draw();
    });
    this.#button.ariaDisabled = String(!demo);
    if (!demo) say(this.#status, { tone: "idle", text: "Submitting from here needs a producer: run “pcmt demo”." });
  }

  /** @param {import("./post.js").Place} place from a link */
  open(place) {
    this.#locate(this.#add(undefined), place);
    byId("messages", HTMLElement).scrollIntoView({ block: "nearest" });
  }

  /** Takes up the confidence that is now chosen. */
  resample() {
    for (const post of this.#rows.keys()) post.check(this.#confidence());
    this.#draw();
  }

  /** @param {Demo} demo */
  async #submit(demo) {
    const input = field(this.#form, "message");
    const text = input.value;
    const post = this.#add(text);
    this.#button.ariaDisabled = "true";
    say(this.#status);
    try {
      this.#locate(post, await demo.submit(text, field(this.#form, "attack").value));
      if (input.value === text) input.value = "";
      for (const old of [...this.#rows.keys()].slice(0, -KEPT_POSTS)) this.#remove(old);
    } catch (error) {
      this.#remove(post);
      say(this.#status, { tone: "warn", lead: "Could not submit it.", text: sentence(cause(error)) });
    }
    this.#button.ariaDisabled = "false";
  }

  /** @param {string | undefined} text */
  #add(text) {
    const [post, row] = [new Post(text, () => this.#draw()), new PostRow()];
    this.#rows.set(post, row);
    byId("posts", HTMLElement).prepend(row.root);
    this.#draw();
    return post;
  }

  /**
   * @param {Post} post
   * @param {import("./post.js").Place} place
   */
  #locate(post, place) {
    post.place = place;
    this.#keepUpWithDemo(post);
    this.#draw();
    post.check(this.#confidence());
  }

  /**
   * Gives a message on the demo's chain the demo's pin, or ends it if the demo has left that chain.
   * @param {Post} post
   * @returns {boolean} whether it has a new pin
   */
  #keepUpWithDemo(post) {
    const { place } = post;
    if (!place || !this.#demo?.owns(place.relays)) return false;
    const { producer } = this.#demo.state;
    const hasNewKey = continues(producer, place.producer);
    if (hasNewKey) post.place = { ...place, producer };
    else if (producer !== place.producer) post.end();
    return hasNewKey;
  }

  /** @param {Post} post */
  #remove(post) {
    post.stop();
    this.#rows.get(post)?.root.remove();
    this.#rows.delete(post);
  }

  #draw() {
    for (const [post, row] of this.#rows) row.draw(post, this.#confidence());
  }
}
