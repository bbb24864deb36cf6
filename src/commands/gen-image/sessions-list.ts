import { imageSessions } from "../../gemini/image/session.ts";
import { listSessions } from "../session-commands.ts";

export default listSessions(imageSessions);
