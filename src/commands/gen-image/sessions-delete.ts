import { imageSessions } from "../../gemini/image/session.ts";
import { deleteSession } from "../shared/session-commands.ts";

export default deleteSession(imageSessions, "Forget a session; its saved images stay", "fox");
