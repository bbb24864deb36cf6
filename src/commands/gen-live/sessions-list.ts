import { liveSessions } from "../../gemini/live/history.ts";
import { listSessions } from "../session-commands.ts";

export default listSessions(liveSessions);
