package org.coughsure.wear;

import android.app.AlarmManager;
import android.app.PendingIntent;
import android.content.BroadcastReceiver;
import android.content.Context;
import android.content.Intent;
import android.content.IntentFilter;
import android.os.BatteryManager;
import android.os.Handler;

/** Runs a tick while no wake lock is held: at an alarm, and when the charger comes or goes. */
final class Waker extends BroadcastReceiver {
    private static final String ALARM = "org.coughsure.wear.ALARM";

    private final Context context;
    private final Runnable tick;
    private final AlarmManager alarms;
    private final PendingIntent alarm;
    private long alarmMs;
    private boolean isPlugged;

    Waker(Context context, Handler handler, Runnable tick) {
        this.context = context;
        this.tick = tick;
        alarms = context.getSystemService(AlarmManager.class);
        Intent intent = new Intent(ALARM).setPackage(context.getPackageName());
        alarm = PendingIntent.getBroadcast(context, 0, intent, PendingIntent.FLAG_IMMUTABLE);
        context.registerReceiver(
                this, new IntentFilter(ALARM), null, handler, Context.RECEIVER_NOT_EXPORTED);
        IntentFilter battery = new IntentFilter(Intent.ACTION_BATTERY_CHANGED);
        isPlugged = isPlugged(context.registerReceiver(this, battery, null, handler));
    }

    /** Unlike the battery's status, this holds once it is full. */
    boolean isPlugged() {
        return isPlugged;
    }

    private static boolean isPlugged(Intent battery) {
        return battery != null && battery.getIntExtra(BatteryManager.EXTRA_PLUGGED, 0) != 0;
    }

    /** The alarm is inexact, which needs no permission. A late one only prolongs the rest. */
    void wakeAt(long steadyMs) {
        if (steadyMs != alarmMs) {
            alarmMs = steadyMs;
            alarms.setAndAllowWhileIdle(AlarmManager.ELAPSED_REALTIME_WAKEUP, steadyMs, alarm);
        }
    }

    void close() {
        alarms.cancel(alarm);
        context.unregisterReceiver(this);
    }

    @Override
    public void onReceive(Context from, Intent intent) {
        if (!ALARM.equals(intent.getAction())) {
            isPlugged = isPlugged(intent);
        }
        tick.run();
    }
}
