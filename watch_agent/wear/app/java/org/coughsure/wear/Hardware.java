package org.coughsure.wear;

import android.content.Context;
import android.hardware.Sensor;
import android.hardware.SensorEvent;
import android.hardware.SensorEventListener;
import android.hardware.SensorManager;
import android.media.AudioManager;
import android.os.BatteryManager;
import android.os.Handler;
import android.os.PowerManager;
import android.os.SystemClock;
import org.coughsure.wear.core.Clip;
import org.coughsure.wear.core.Monitor;
import org.coughsure.wear.core.Spool;
import org.coughsure.wear.core.Vector;
import org.coughsure.wear.core.Watch;

/** Joins the monitor to the watch's sensors. Everything runs on the handler's thread. */
final class Hardware implements Watch, SensorEventListener {
    private static final int PERIOD_US = 20_000;

    final Monitor monitor;
    private final Handler handler;
    private final SensorManager sensors;
    private final AudioManager audio;
    private final BatteryManager battery;
    private final PowerManager.WakeLock wakeLock;
    private boolean isOffBody;

    Hardware(Context context, Handler handler, Spool spool) {
        this.handler = handler;
        sensors = context.getSystemService(SensorManager.class);
        audio = context.getSystemService(AudioManager.class);
        battery = context.getSystemService(BatteryManager.class);
        wakeLock = context.getSystemService(PowerManager.class)
                .newWakeLock(PowerManager.PARTIAL_WAKE_LOCK, "coughsure:motion");
        monitor = new Monitor(this, spool);
    }

    /** Without the wake lock, the accelerometer stops when the processor sleeps. */
    void setSensing(boolean isOn) {
        if (isOn == wakeLock.isHeld()) {
            return;
        }
        if (isOn) {
            wakeLock.acquire();
            listen(Sensor.TYPE_ACCELEROMETER);
            listen(Sensor.TYPE_LOW_LATENCY_OFFBODY_DETECT);
        } else {
            sensors.unregisterListener(this);
            wakeLock.release();
        }
    }

    private void listen(int type) {
        Sensor sensor = sensors.getDefaultSensor(type);
        if (sensor != null) {
            sensors.registerListener(this, sensor, PERIOD_US, 0, handler);
        }
    }

    @Override
    public void onSensorChanged(SensorEvent event) {
        float[] values = event.values;
        if (event.sensor.getType() == Sensor.TYPE_ACCELEROMETER) {
            monitor.onReading(event.timestamp / 1e9, new Vector(values[0], values[1], values[2]));
        } else {
            isOffBody = values[0] == 0;
        }
    }

    @Override
    public void onAccuracyChanged(Sensor sensor, int accuracy) {
        // The trigger learns the sensor's own idea of gravity.
    }

    @Override
    public long steadyMs() {
        return SystemClock.elapsedRealtime();
    }

    @Override
    public long wallMs() {
        return System.currentTimeMillis();
    }

    @Override
    public boolean isOffWrist() {
        int status = battery.getIntProperty(BatteryManager.BATTERY_PROPERTY_STATUS);
        return isOffBody || status == BatteryManager.BATTERY_STATUS_CHARGING;
    }

    @Override
    public boolean isMuted() {
        int mode = audio.getMode();
        return audio.isMicrophoneMute()
                || mode == AudioManager.MODE_IN_CALL
                || mode == AudioManager.MODE_IN_COMMUNICATION;
    }

    @Override
    public void record(int durationMs) {
        new Thread(() -> {
            Clip clip = Microphone.record(durationMs);
            handler.post(() -> monitor.onClip(clip));
        }, "microphone").start();
    }
}
