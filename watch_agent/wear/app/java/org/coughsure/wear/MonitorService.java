package org.coughsure.wear;

import android.app.Service;
import android.content.Intent;
import android.content.pm.ServiceInfo;
import android.os.Handler;
import android.os.HandlerThread;
import android.os.IBinder;
import java.io.IOException;
import org.coughsure.wear.core.Monitor;
import org.coughsure.wear.core.State;

/** Keeps the monitor running with the screen off. Only the visible screen may start it. */
public final class MonitorService extends Service {
    static final String PAUSE = "pause";
    static final String RESUME = "resume";

    private final HandlerThread thread = new HandlerThread("monitor");
    private final Runnable tick = this::tick;
    private Handler handler;
    private Notices notices;
    private Agent agent;
    private Hardware hardware;

    @Override
    public void onCreate() {
        notices = new Notices(this);
        thread.start();
        handler = new Handler(thread.getLooper());
    }

    @Override
    public int onStartCommand(Intent intent, int flags, int startId) {
        // With no intent, Android restarted it after a kill, and would deny it the microphone.
        if (intent == null || !comeForward()) {
            notices.askForTap();
            stopSelf();
            return START_NOT_STICKY;
        }
        handler.post(() -> obey(intent.getAction()));
        return START_STICKY;
    }

    @Override
    public void onDestroy() {
        handler.post(() -> {
            if (hardware != null) {
                hardware.close();
                hardware.monitor.close();
                agent.state = null;
                notices.clearStatus();
            }
            thread.quit();
        });
    }

    @Override
    public IBinder onBind(Intent intent) {
        return null;
    }

    private boolean comeForward() {
        try {
            agent = Agent.of(this);
            startForeground(
                    Notices.STATUS,
                    notices.status(agent.state),
                    ServiceInfo.FOREGROUND_SERVICE_TYPE_MICROPHONE);
            return true;
        } catch (IOException | IllegalStateException | SecurityException error) {
            return false;
        }
    }

    private void obey(String action) {
        if (hardware == null) {
            hardware = new Hardware(this, handler, agent.spool, tick);
            notices.clearAlert();
        }
        try {
            if (action != null) {
                hardware.monitor.setPaused(PAUSE.equals(action));
            }
        } catch (IOException error) {
            stopSelf(); // A pause that cannot be stored must still close the microphone.
        }
        hardware.monitor.nudge();
        tick();
    }

    private void tick() {
        hardware.monitor.tick();
        State state = hardware.monitor.state();
        agent.syncIfDue(state); // first, so that its wake lock overlaps the sensor's
        hardware.serve();
        agent.state = state;
        notices.show(state, hardware.monitor.needsTheWearer());
        handler.removeCallbacks(tick);
        handler.postDelayed(tick, Monitor.TICK_MS);
    }
}
