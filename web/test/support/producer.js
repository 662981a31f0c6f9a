import { binary, run, start } from "./pcmt.js";

const TOKEN = "a-token-for-the-tests";

/** Starts a producer that signs the trees, and then takes blobs. Its key and store are named after `path`. */
export async function startProducer(path, trees) {
  const key = `${path}.key`;
  const producer = await run(binary, ["keygen", "-o", key]);
  const serve = ["serve", "--store", `${path}.store`, "--block-time", "20ms"];
  let args = [...serve, "--key", key];
  const env = { ...process.env, PCMT_TOKEN: TOKEN };
  let relay = await start([...args, ...trees], { env });
  const { url } = relay;
  const restart = async () => {
    await relay.stop("SIGKILL");
    relay = await start([...args, "--listen", new URL(url).host], { env });
  };
  return {
    url,
    key,
    producer,
    token: TOKEN,
    /** Returns the blob's id. */
    async submit(namespace, body) {
      const headers = { Authorization: `Bearer ${TOKEN}`, Connection: "close" };
      const response = await fetch(`${url}/v1/blobs/${namespace}`, { method: "POST", headers, body });
      if (!response.ok) throw new Error(`cannot submit: ${await response.text()}`);
      return (await response.json()).id;
    },
    restart,
    /** Returns a pin in which a new key signs from a height, and what restarts the producer with that key. */
    async newKey(height) {
      const pin = `${producer},${await run(binary, ["keygen", "-o", `${path}.new.key`])}@${height}`;
      const change = () => {
        args = [...serve, "--key", `${path}.new.key`, "--producer", pin];
        return restart();
      };
      return { pin, change };
    },
    stop: () => relay.stop(),
  };
}
