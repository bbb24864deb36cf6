import { liveSessions } from "../../gemini/live/protocol/history.ts";
import { deleteSession } from "../shared/session-commands.ts";

export default deleteSession(liveSessions, "Forget a session's handle and transcript", "review");
