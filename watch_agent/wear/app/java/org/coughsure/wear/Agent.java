package org.coughsure.wear;

import android.content.Context;
import android.os.Handler;
import android.os.HandlerThread;
import java.io.File;
import java.io.IOException;
import org.coughsure.wear.core.Spool;
import org.coughsure.wear.core.State;
import org.coughsure.wear.core.Sync;

/** What the screen and the service share: one spool, and one thread that talks to the clinic. */
final class Agent {
    private static Agent instance;

    final Spool spool;
    final Sync sync;
    final Handler network;
    /** Null while the service is not running. */
    volatile State state;

    private final Runnable round = this::round;

    private Agent(Context context) throws IOException {
        spool = new Spool(new File(context.getNoBackupFilesDir(), "spool"), Spool.LIMIT_BYTES);
        sync = new Sync(spool);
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

    void syncNow() {
        network.post(round);
    }

    private void round() {
        long waitMs = sync.round();
        network.removeCallbacks(round);
        network.postDelayed(round, waitMs);
    }
}
