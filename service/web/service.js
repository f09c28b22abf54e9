// The page's one client, and the news that the panels share.

import { knownToken, supplyToken } from "./token.js";

const POLL_MS = 1000;

export const bci = new fusebci.Client({ token: knownToken(), history: 60 });
supplyToken(bci);

const news = new EventTarget();
export const tell = (topic, detail) => news.dispatchEvent(new CustomEvent(topic, { detail }));
export const hear = (topic, listener) => news.addEventListener(topic, ({ detail }) => listener(detail));

export const get = (path) => bci.call("GET", path);

/** A hidden page asks for nothing, and one that shows pictures keeps its frames for them. */
export const watched = () =>
  !bci.error && !document.hidden && !document.body.classList.contains("presenting");

/** Tells "status" once a second, and "restart" before it when the service is a new one. */
export async function poll() {
  let session;
  for (;;) {
    // The client reports a lost connection by itself.
    const status = watched() && (await get("/v1/status").catch(() => null));
    if (status) {
      if (session && status.session !== session) tell("restart", status);
      session = status.session;
      tell("status", status);
    }
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}
