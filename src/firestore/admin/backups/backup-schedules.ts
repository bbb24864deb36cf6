import type { google } from "@google-cloud/firestore-api/protos";
import type { Admin } from "../client/admin.ts";
import { idOf, lastId } from "../client/names.ts";
import { enumName, formatDuration, formatTime, secondsOf } from "../client/wire.ts";

export const WEEKDAYS = [
  "MONDAY",
  "TUESDAY",
  "WEDNESDAY",
  "THURSDAY",
  "FRIDAY",
  "SATURDAY",
  "SUNDAY",
] as const;
export const LONGEST_RETENTION = "14w";

function scheduleRecord(schedule: google.firestore.admin.v1.IBackupSchedule) {
  return {
    id: lastId(schedule.name),
    database: idOf("databases", schedule.name),
    recurrence: schedule.weeklyRecurrence ? "WEEKLY" : "DAILY",
    day: enumName(schedule.weeklyRecurrence?.day),
    retention: formatDuration(schedule.retention),
    createTime: formatTime(schedule.createTime),
    updateTime: formatTime(schedule.updateTime),
  };
}

function scheduleName(admin: Admin, id: string): string {
  return `${admin.databaseName}/backupSchedules/${id}`;
}

function advice(admin: Admin) {
  const check = admin.command(["list-backup-schedules"]);
  const hints = {
    NOT_FOUND: `Run: ${check}`,
    ALREADY_EXISTS: `A database has at most one daily and one weekly schedule. Update the one shown by: ${check}`,
  };
  return { check, hints };
}

export async function listSchedules(admin: Admin) {
  const [reply] = await admin.read({
    rpc: "ListBackupSchedules",
    request: { parent: admin.databaseName },
    send: (client, request, options) => client.listBackupSchedules(request, options),
  });
  return (reply.backupSchedules ?? []).map(scheduleRecord);
}

export async function getSchedule(admin: Admin, id: string) {
  const [schedule] = await admin.read({
    rpc: "GetBackupSchedule",
    request: { name: scheduleName(admin, id) },
    send: (client, request, options) => client.getBackupSchedule(request, options),
    ...advice(admin),
  });
  return scheduleRecord(schedule);
}

/** Weekly on `day`, or daily without one. */
export async function createSchedule(admin: Admin, retentionMs: number, day?: (typeof WEEKDAYS)[number]) {
  const recurrence = day ? { weeklyRecurrence: { day } } : { dailyRecurrence: {} };
  const [schedule] = await admin.change({
    rpc: "CreateBackupSchedule",
    request: {
      parent: admin.databaseName,
      backupSchedule: { retention: secondsOf(retentionMs), ...recurrence },
    },
    send: (client, request, options) => client.createBackupSchedule(request, options),
    ...advice(admin),
  });
  return scheduleRecord(schedule);
}

export async function updateSchedule(admin: Admin, id: string, retentionMs: number) {
  const [schedule] = await admin.change({
    rpc: "UpdateBackupSchedule",
    request: {
      backupSchedule: { name: scheduleName(admin, id), retention: secondsOf(retentionMs) },
      updateMask: { paths: ["retention"] },
    },
    send: (client, request, options) => client.updateBackupSchedule(request, options),
    ...advice(admin),
  });
  return scheduleRecord(schedule);
}

export async function deleteSchedule(admin: Admin, id: string): Promise<void> {
  await admin.change({
    rpc: "DeleteBackupSchedule",
    request: { name: scheduleName(admin, id) },
    send: (client, request, options) => client.deleteBackupSchedule(request, options),
    ...advice(admin),
  });
}
