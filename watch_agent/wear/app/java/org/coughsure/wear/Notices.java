package org.coughsure.wear;

import android.app.Notification;
import android.app.NotificationChannel;
import android.app.NotificationManager;
import android.app.PendingIntent;
import android.content.Context;
import android.content.Intent;
import org.coughsure.wear.core.State;

/** A quiet notification that says the state, and one that buzzes when the wearer must act. */
final class Notices {
    static final int STATUS = 1;

    private static final int ALERT = 2;
    private static final String STATUS_CHANNEL = "status";
    private static final String ALERT_CHANNEL = "alert";

    private final Context context;
    private final NotificationManager manager;
    private State shown;
    private boolean isAlerting;

    Notices(Context context) {
        this.context = context;
        manager = context.getSystemService(NotificationManager.class);
        manager.createNotificationChannel(new NotificationChannel(
                STATUS_CHANNEL,
                context.getString(R.string.status_channel),
                NotificationManager.IMPORTANCE_LOW));
        NotificationChannel alerts = new NotificationChannel(
                ALERT_CHANNEL,
                context.getString(R.string.alert_channel),
                NotificationManager.IMPORTANCE_HIGH);
        alerts.enableVibration(true);
        manager.createNotificationChannel(alerts);
    }

    static int wordsFor(State state) {
        if (state == null) {
            return R.string.stopped;
        }
        switch (state) {
            case MONITORING: return R.string.monitoring;
            case PAUSED: return R.string.paused;
            case OFF_WRIST: return R.string.off_wrist;
            case WALKING: return R.string.walking;
            case BUDGET: return R.string.budget;
            case SPOOL_FULL: return R.string.spool_full;
            case MICROPHONE_SILENT: return R.string.microphone_silent;
            case MICROPHONE_FAILED: return R.string.microphone_failed;
            case STANDBY: return R.string.standby;
            default: return R.string.sensor_stalled;
        }
    }

    Notification status(State state) {
        return titled(STATUS_CHANNEL, state).setOngoing(true).build();
    }

    void show(State state, boolean needsTheWearer) {
        if (state != shown) {
            manager.notify(STATUS, status(state));
        }
        if (needsTheWearer && !isAlerting) {
            alert(state, R.string.not_counted);
        } else if (isAlerting && !needsTheWearer) {
            clearAlert();
        }
        shown = state;
        isAlerting = needsTheWearer;
    }

    void askForTap() {
        alert(null, R.string.tap_to_start);
    }

    void clearAlert() {
        manager.cancel(ALERT);
    }

    void clearStatus() {
        manager.cancel(STATUS);
    }

    private void alert(State state, int text) {
        Notification.Builder alert = titled(ALERT_CHANNEL, state).setAutoCancel(true);
        manager.notify(ALERT, alert.setContentText(context.getString(text)).build());
    }

    private Notification.Builder titled(String channel, State state) {
        Intent open = new Intent(context, MainActivity.class);
        return new Notification.Builder(context, channel)
                .setSmallIcon(R.drawable.icon)
                .setContentTitle(context.getString(wordsFor(state)))
                .setContentIntent(
                        PendingIntent.getActivity(context, 0, open, PendingIntent.FLAG_IMMUTABLE));
    }
}
