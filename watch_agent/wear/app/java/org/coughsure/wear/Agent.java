package org.coughsure.wear;

import android.content.Context;
import android.os.Handler;
import android.os.HandlerThread;
import android.os.PowerManager;
import android.os.SystemClock;
import java.io.File;
import java.io.IOException;
import org.coughsure.wear.core.Schedule;
import org.coughsure.wear.core.Spool;
import org.coughsure.wear.core.State;
import org.coughsure.wear.core.Sync;

/** What the screen and the service share: one spool, and one thread that talks to the clinic. */
final class Agent {
    private static final long LONGEST_ROUND_MS = 600_000;
    private static Agent instance;

    final Spool spool;
    final Sync sync;
    final Handler network;
    /** Null while the service is not running. */
    volatile State state;

    private final Schedule schedule;
    private final PowerManager.WakeLock wakeLock;

    private Agent(Context context) throws IOException {
        spool = new Spool(new File(context.getNoBackupFilesDir(), "spool"), Spool.LIMIT_BYTES);
        sync = new Sync(spool);
        schedule = new Schedule(spool, SystemClock.elapsedRealtime());
        wakeLock = context.getSystemService(PowerManager.class)
                .newWakeLock(PowerManager.PARTIAL_WAKE_LOCK, "coughsure:sync");
        wakeLock.setReferenceCounted(false);
        HandlerThread thread = new HandlerThread("network");
        thread.start();
        network = new Handler(thread.getLooper());
    }

    static synchronized Agent of(Context context) throws IOException {
        if (instance == null) {
            instance = new Agent(context);
        }
        return instance;
    }

    void syncIfDue(State now) {
        if (schedule.begins(now, SystemClock.elapsedRealtime())) {
            syncNow();
        }
    }

    /** A resting watch would otherwise fall asleep in the middle of the round. */
    void syncNow() {
        wakeLock.acquire(LONGEST_ROUND_MS);
        network.post(this::round);
    }

    private void round() {
        wakeLock.acquire(LONGEST_ROUND_MS); // The round before may just have let it go.
        long waitMs = sync.round();
        schedule.ended(sync.outcome(), waitMs, SystemClock.elapsedRealtime());
        wakeLock.release();
    }
}
