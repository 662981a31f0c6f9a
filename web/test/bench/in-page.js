// What the benchmark runs in the browser.

const PROOF_CHECKS = 15;

async function timeVerdict(client, commitment, began = performance.now()) {
  const { status, reason } = await client.verify(commitment);
  if (status !== "available") throw new Error(`a block was ${status}: ${reason}`);
  return performance.now() - began;
}

async function timeProofChecks(client, file) {
  const proof = await (await fetch(file)).arrayBuffer();
  const times = [];
  for (let i = 0; i < 2 * PROOF_CHECKS; i++) {
    const began = performance.now();
    await client.explainProof(proof); // it rejects one that convicts nothing
    times.push(performance.now() - began);
  }
  return times.slice(PROOF_CHECKS); // the first half warms up
}

export async function measure(connect, { relay, commitments: [first, ...rest], withProofs }) {
  const longTasks = [];
  const observer = new PerformanceObserver((list) => longTasks.push(...list.getEntries().map((task) => task.duration)));
  observer.observe({ type: "longtask", buffered: true });

  const client = await connect({ relays: [relay] });
  const firstVerdict = await timeVerdict(client, first, 0);
  const later = [];
  for (const commitment of rest) {
    await new Promise((resolve) => setTimeout(resolve, 100)); // the gap between blocks
    later.push(await timeVerdict(client, commitment));
  }
  const checkProofs = withProofs ? await timeProofChecks(client, "fraud.proof") : [];
  const fragmentProofs = withProofs ? await timeProofChecks(client, "fragment.proof") : [];
  return { firstVerdict, later, checkProofs, fragmentProofs, longTasks };
}
