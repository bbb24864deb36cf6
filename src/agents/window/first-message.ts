import { inWindow } from "./tmux.ts";

/** Gemini CLI's empty input box, which a dialog hides, and a message of the session that it has loaded. */
const INPUT_BOX = /Type your message/;
const HISTORY = /✦|> (Read|You are) /;

/**
 * Gemini CLI sends a prompt from its command line before a resumed session has loaded, so the model would
 * answer without its history. The function returned types the prompt instead: call it now and then. It
 * presses Enter only once the text is on the screen, so that it never answers a dialog for the user.
 */
export function firstMessageTypist(mark: string, text: string): () => void {
  const squeezed = (shown: string) => shown.replace(/[\s│]/g, "");
  let state: "waiting" | "typed" | "sent" = "waiting";
  return () => {
    if (state === "sent") return;
    const screen = inWindow(mark, "capture-pane", "-p");
    if (
      state === "waiting" &&
      INPUT_BOX.test(screen) &&
      HISTORY.test(inWindow(mark, "capture-pane", "-p", "-S", "-"))
    ) {
      inWindow(mark, "send-keys", "-l", "--", text);
      state = "typed";
    } else if (state === "typed" && squeezed(screen).includes(squeezed(text))) {
      inWindow(mark, "send-keys", "Enter");
      state = "sent";
    }
  };
}
