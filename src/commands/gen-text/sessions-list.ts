import { textSessions } from "../../gemini/text/session.ts";
import { listSessions } from "../session-commands.ts";

export default listSessions(textSessions);
