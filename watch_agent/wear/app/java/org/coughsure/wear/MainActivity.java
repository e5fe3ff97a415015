package org.coughsure.wear;

import android.Manifest;
import android.app.Activity;
import android.content.Intent;
import android.content.pm.PackageManager;
import android.os.Build;
import android.os.Bundle;
import android.view.View;
import android.widget.Button;
import android.widget.TextView;
import java.io.IOException;
import java.util.StringJoiner;
import org.coughsure.wear.core.Monitor;
import org.coughsure.wear.core.Pairing;
import org.coughsure.wear.core.Sync;

/** The one screen: the state, what waits, and a button. Until it is paired, the pairing form. */
public final class MainActivity extends Activity {
    private final Runnable refresh = this::refresh;
    private Agent agent;
    private TextView state;
    private TextView detail;
    private TextView address;
    private TextView code;
    private Button action;
    private boolean showsForm;
    private boolean isVisible;

    @Override
    protected void onCreate(Bundle saved) {
        super.onCreate(saved);
        setContentView(R.layout.main);
        state = findViewById(R.id.state);
        detail = findViewById(R.id.detail);
        address = findViewById(R.id.address);
        code = findViewById(R.id.code);
        action = findViewById(R.id.action);
        action.setOnClickListener(button -> act());
        try {
            agent = Agent.of(this);
        } catch (IOException error) {
            detail.setText(error.getMessage());
            return;
        }
        showsForm = !Pairing.exists(agent.spool);
        int fromHistory = getIntent().getFlags() & Intent.FLAG_ACTIVITY_LAUNCHED_FROM_HISTORY;
        if (saved == null && fromHistory == 0) {
            onNewIntent(getIntent());
        }
        if (saved == null) {
            String[] wanted = {
                Manifest.permission.RECORD_AUDIO, Manifest.permission.POST_NOTIFICATIONS,
            };
            requestPermissions(wanted, 0);
        }
    }

    /** Any app can send these, so they only fill in the form, and never while it monitors. */
    @Override
    protected void onNewIntent(Intent intent) {
        if (agent != null && agent.state == null && intent.hasExtra("code")) {
            address.setText(intent.getStringExtra("server"));
            code.setText(intent.getStringExtra("code"));
            showsForm = true;
        }
    }

    @Override
    protected void onResume() {
        super.onResume();
        isVisible = true;
        start(null);
        refresh();
    }

    @Override
    protected void onPause() {
        isVisible = false;
        action.removeCallbacks(refresh);
        super.onPause();
    }

    private boolean mayRecord() {
        int permission = checkSelfPermission(Manifest.permission.RECORD_AUDIO);
        return permission == PackageManager.PERMISSION_GRANTED;
    }

    private void start(String command) {
        if (agent != null && isVisible && !showsForm && mayRecord()) {
            startForegroundService(new Intent(this, MonitorService.class).setAction(command));
            agent.syncNow();
        }
    }

    private void act() {
        if (!showsForm) {
            start(agent.spool.isPaused() ? MonitorService.RESUME : MonitorService.PAUSE);
            action.postDelayed(refresh, Monitor.TICK_MS / 5);
            return;
        }
        String server = address.getText().toString();
        String given = code.getText().toString();
        action.setEnabled(false);
        detail.setText(R.string.pairing);
        agent.network.post(() -> {
            try {
                agent.sync.round(); // An earlier wearer's recordings go first.
                Pairing.pair(agent.spool, server, given, Build.MODEL);
                runOnUiThread(() -> afterPairing(null));
            } catch (IOException error) {
                runOnUiThread(() -> afterPairing(String.valueOf(error.getMessage())));
            }
        });
    }

    private void afterPairing(String failure) {
        showsForm = failure != null;
        action.setEnabled(true);
        detail.setText(failure);
        start(null);
        refresh();
    }

    private void refresh() {
        address.setVisibility(showsForm ? View.VISIBLE : View.GONE);
        code.setVisibility(address.getVisibility());
        boolean canAct = agent != null && (showsForm || mayRecord());
        action.setVisibility(canAct ? View.VISIBLE : View.GONE);
        if (agent == null) {
            state.setText(R.string.stopped);
        } else if (showsForm) {
            show(state, getString(R.string.unpaired));
            show(action, getString(R.string.pair));
        } else {
            show(state, getString(Notices.wordsFor(agent.state)));
            show(detail, mayRecord() ? whatWaits() : getString(R.string.needs_microphone));
            show(action, getString(agent.spool.isPaused() ? R.string.resume : R.string.pause));
        }
        action.removeCallbacks(refresh);
        if (isVisible) {
            action.postDelayed(refresh, Monitor.TICK_MS);
        }
    }

    /** A screen reader would say an unchanged text again. */
    private static void show(TextView view, String text) {
        if (!text.contentEquals(view.getText())) {
            view.setText(text);
        }
    }

    private String whatWaits() {
        int clips = agent.spool.clipsWaiting();
        StringJoiner lines = new StringJoiner("\n");
        lines.add(clips == 0
                ? getString(R.string.nothing_waits)
                : getResources().getQuantityString(R.plurals.waiting, clips, clips));
        if (agent.sync.outcome() == Sync.Outcome.UNREACHABLE) {
            lines.add(getString(R.string.unreachable));
        } else if (agent.sync.outcome() == Sync.Outcome.NOT_ACCEPTED) {
            lines.add(getString(R.string.not_accepted));
        }
        if (agent.spool.refusedCount() > 0) {
            lines.add(getString(R.string.refused, agent.spool.refusedCount()));
        }
        return lines.toString();
    }
}
