package org.coughsure.wear;

import android.content.BroadcastReceiver;
import android.content.Context;
import android.content.Intent;
import java.io.IOException;
import org.coughsure.wear.core.Pairing;

/** A microphone service may not start at boot or after an update, so the wearer is asked to. */
public final class RestartReceiver extends BroadcastReceiver {
    @Override
    public void onReceive(Context context, Intent intent) {
        try {
            Agent agent = Agent.of(context);
            if (agent.state != null || agent.spool.isPaused() || !Pairing.exists(agent.spool)) {
                return;
            }
        } catch (IOException ignored) {
            // The screen says why.
        }
        new Notices(context).askForTap();
    }
}
