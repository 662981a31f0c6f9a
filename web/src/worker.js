import { Engine } from "./engine.js";

new Engine(/** @type {ConstructorParameters<typeof Engine>[0]} */ (/** @type {unknown} */ (self)));
self.postMessage("listening");
