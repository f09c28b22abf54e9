// Keeps the websocket /v1/monitor open while someone watches, and tells "signal" and "quality".

import { bci, hear, tell, watched } from "./service.js";

let socket = null;

function close() {
  socket?.close();
  socket = null;
}

hear("restart", close);
hear("status", () => {
  if (socket && socket.readyState !== WebSocket.CLOSED) return;
  socket = new WebSocket(bci.socketAddress("/v1/monitor"));
  socket.onmessage = ({ data }) => {
    if (!watched()) return close();
    const message = JSON.parse(data);
    tell(message.type, message);
  };
});
