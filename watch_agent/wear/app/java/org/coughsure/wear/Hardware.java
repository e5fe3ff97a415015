package org.coughsure.wear;

import android.content.Context;
import android.hardware.Sensor;
import android.hardware.SensorEvent;
import android.hardware.SensorEventListener;
import android.hardware.SensorManager;
import android.hardware.TriggerEvent;
import android.hardware.TriggerEventListener;
import android.media.AudioManager;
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
    private final Runnable tick;
    private final Waker waker;
    private final TriggerEventListener pickUp = new PickUp();
    private final PowerManager.WakeLock wakeLock;
    private boolean isOffBody;
    private boolean hasSensedBody;

    Hardware(Context context, Handler handler, Spool spool, Runnable tick) {
        this.handler = handler;
        this.tick = tick;
        sensors = context.getSystemService(SensorManager.class);
        audio = context.getSystemService(AudioManager.class);
        waker = new Waker(context, handler, tick);
        wakeLock = context.getSystemService(PowerManager.class)
                .newWakeLock(PowerManager.PARTIAL_WAKE_LOCK, "coughsure:motion");
        monitor = new Monitor(this, spool);
        // The wake-up kind, so that putting the watch on ends a rest at once.
        Sensor offBody = sensors.getDefaultSensor(Sensor.TYPE_LOW_LATENCY_OFFBODY_DETECT, true);
        listen(offBody == null
                ? sensors.getDefaultSensor(Sensor.TYPE_LOW_LATENCY_OFFBODY_DETECT)
                : offBody);
    }

    /** Gives the monitor the motion that it needs, or else an alarm to wake by. */
    void serve() {
        if (!monitor.needsMotion()) {
            waker.wakeAt(monitor.wakeMs());
        }
        setSensing(monitor.needsMotion());
    }

    void close() {
        sensors.unregisterListener(this);
        awaitPickUp(false);
        waker.close();
        if (wakeLock.isHeld()) {
            wakeLock.release();
        }
    }

    /** Without the wake lock, the accelerometer stops when the processor sleeps. */
    private void setSensing(boolean isOn) {
        if (isOn == wakeLock.isHeld()) {
            return;
        }
        Sensor accelerometer = sensors.getDefaultSensor(Sensor.TYPE_ACCELEROMETER);
        awaitPickUp(!isOn);
        if (isOn) {
            wakeLock.acquire();
            listen(accelerometer);
        } else {
            sensors.unregisterListener(this, accelerometer);
            wakeLock.release();
        }
    }

    private void awaitPickUp(boolean isOn) {
        Sensor sensor = sensors.getDefaultSensor(Sensor.TYPE_SIGNIFICANT_MOTION);
        if (sensor != null && isOn) {
            sensors.requestTriggerSensor(pickUp, sensor);
        } else if (sensor != null) {
            sensors.cancelTriggerSensor(pickUp, sensor);
        }
    }

    private void listen(Sensor sensor) {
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
            hasSensedBody |= !isOffBody;
            tick.run();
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
    public long sleptMs() {
        return SystemClock.elapsedRealtime() - SystemClock.uptimeMillis();
    }

    @Override
    public boolean isCharging() {
        return waker.isPlugged();
    }

    @Override
    public boolean isOffBody() {
        return isOffBody;
    }

    @Override
    public boolean hasSensedBody() {
        return hasSensedBody;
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

    private final class PickUp extends TriggerEventListener {
        @Override
        public void onTrigger(TriggerEvent event) {
            handler.post(() -> {
                monitor.nudge();
                tick.run();
            });
        }
    }
}
