import { liveSessions } from "../../gemini/live/protocol/history.ts";
import { listSessions } from "../shared/session-commands.ts";

export default listSessions(liveSessions);
