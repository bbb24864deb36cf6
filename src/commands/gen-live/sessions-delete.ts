import { liveSessions } from "../../gemini/live/history.ts";
import { deleteSession } from "../session-commands.ts";

export default deleteSession(liveSessions, "Forget a session's handle and transcript", "review");
