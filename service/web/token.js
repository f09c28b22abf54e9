// The token comes from #token= in the address or from a dialog, and is kept as long as the tab.

import { $, onSubmit } from "./dom.js";

const KEY = "fusebci-token";

export function knownToken() {
  const given = location.hash.match(/^#token=(.+)/)?.[1];
  if (given) {
    // A token is ASCII, and a "+" or a lone "%" in it stands for itself.
    sessionStorage.setItem(KEY, given.replace(/%[2-7][0-9a-f]/gi, decodeURIComponent));
    history.replaceState(null, "", location.pathname);
  }
  return sessionStorage.getItem(KEY);
}

/** Asks whenever the service refuses the client's token. */
export function supplyToken(bci) {
  const dialog = $("token-dialog");
  bci.on("connection", ({ error }) => {
    if (error?.status === 401 && !dialog.open) dialog.showModal();
    if (!error) dialog.close();
  });
  addEventListener("hashchange", () => (bci.token = knownToken()));
  onSubmit($("token-form"), async () => {
    bci.token = $("token").value.trim();
    await bci.call("GET", "/v1/calibration").catch((error) => {
      throw error.status === 401 ? new Error("That is not the service's token. Try again.") : error;
    });
    sessionStorage.setItem(KEY, bci.token);
    $("token").value = "";
    dialog.close();
  });
}
