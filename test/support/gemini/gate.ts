/** A handler that holds each request until `open()`, then answers with `reply`. `most` is the peak held. */
export function gate(reply) {
  const held = [];
  let opened = false;
  const handler = async () => {
    if (opened) return reply;
    const released = new Promise((resolve) => held.push(resolve));
    state.most = Math.max(state.most, held.length);
    await released;
    return reply;
  };
  const state = {
    handler,
    most: 0,
    held: () => held.length,
    releaseOne: () => held.shift()(),
    open() {
      opened = true;
      for (const release of held.splice(0)) release();
    },
  };
  return state;
}
