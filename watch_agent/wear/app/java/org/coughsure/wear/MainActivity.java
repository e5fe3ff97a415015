package org.coughsure.wear;

import android.Manifest;
import android.app.Activity;
import android.content.ActivityNotFoundException;
import android.content.Intent;
import android.content.pm.PackageManager;
import android.net.Uri;
import android.os.Build;
import android.os.Bundle;
import android.os.PowerManager;
import android.provider.Settings;
import android.text.format.DateUtils;
import android.view.View;
import android.widget.Button;
import android.widget.TextView;
import android.widget.Toast;
import java.io.IOException;
import java.text.DateFormat;
import java.util.StringJoiner;
import org.coughsure.wear.core.Monitor;
import org.coughsure.wear.core.Pairing;
import org.coughsure.wear.core.Sync;
import org.coughsure.wear.core.Tally;

/** The one screen: the state, the day so far, and a button. Until it is paired, the form. */
public final class MainActivity extends Activity {
    private final Runnable refresh = this::refresh;
    private Agent agent;
    private TextView state;
    private TextView detail;
    private TextView address;
    private TextView code;
    private Button action;
    private Button exempt;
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
        exempt = findViewById(R.id.exempt);
        exempt.setOnClickListener(button -> askForExemption());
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

    private boolean isExempt() {
        PowerManager power = getSystemService(PowerManager.class);
        return power.isIgnoringBatteryOptimizations(getPackageName());
    }

    /** Without the exemption, standby may ignore the wake lock. Some watches lack the dialog. */
    private void askForExemption() {
        if (!isVisible || isExempt()) {
            return;
        }
        Uri app = Uri.fromParts("package", getPackageName(), null);
        try {
            startActivity(new Intent(Settings.ACTION_REQUEST_IGNORE_BATTERY_OPTIMIZATIONS, app));
        } catch (ActivityNotFoundException | SecurityException error) {
            Toast.makeText(this, R.string.no_exemption, Toast.LENGTH_LONG).show();
        }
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
        if (!showsForm) { // after the service has started, which it can only while this is visible
            exempt.postDelayed(this::askForExemption, Monitor.TICK_MS);
        }
        refresh();
    }

    private void refresh() {
        address.setVisibility(showsForm ? View.VISIBLE : View.GONE);
        code.setVisibility(address.getVisibility());
        boolean canAct = agent != null && (showsForm || mayRecord());
        action.setVisibility(canAct ? View.VISIBLE : View.GONE);
        exempt.setVisibility(canAct && !showsForm && !isExempt() ? View.VISIBLE : View.GONE);
        if (agent == null) {
            state.setText(R.string.stopped);
        } else if (showsForm) {
            show(state, getString(R.string.unpaired));
            show(action, getString(R.string.pair));
        } else {
            show(state, getString(Notices.wordsFor(agent.state)));
            show(detail, mayRecord() ? summary() : getString(R.string.needs_microphone));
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

    private String lastSync(long nowMs) {
        long syncedMs = Tally.syncedMs(agent.spool);
        if (syncedMs == 0) {
            return getString(R.string.never_synced);
        }
        return getString(
                R.string.synced,
                DateUtils.formatSameDayTime(syncedMs, nowMs, DateFormat.SHORT, DateFormat.SHORT));
    }

    private String summary() {
        long nowMs = System.currentTimeMillis();
        int triggers = (int) Tally.triggersToday(agent.spool, nowMs);
        int clips = agent.spool.clipsWaiting();
        StringJoiner lines = new StringJoiner("\n");
        lines.add(getResources().getQuantityString(R.plurals.triggers, triggers, triggers));
        lines.add(lastSync(nowMs));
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
