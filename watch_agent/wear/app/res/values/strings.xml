<?xml version="1.0" encoding="utf-8"?>
<resources>
    <string name="app">coughsure</string>

    <string name="monitoring">Monitoring</string>
    <string name="paused">Paused</string>
    <string name="off_wrist">Not on a wrist</string>
    <string name="walking">Paused while walking</string>
    <string name="budget">Hourly limit reached</string>
    <string name="spool_full">Storage full</string>
    <string name="microphone_silent">Microphone muted</string>
    <string name="microphone_failed">Microphone failing</string>
    <string name="sensor_stalled">Motion sensor stalled</string>
    <string name="standby">Stopped by standby</string>
    <string name="stopped">Not monitoring</string>
    <string name="unpaired">Pair with your clinic</string>

    <plurals name="triggers">
        <item quantity="one">%d trigger today</item>
        <item quantity="other">%d triggers today</item>
    </plurals>
    <string name="synced">Last sync: %s</string>
    <string name="never_synced">No sync yet</string>
    <plurals name="waiting">
        <item quantity="one">%d clip waits</item>
        <item quantity="other">%d clips wait</item>
    </plurals>
    <string name="nothing_waits">No clips wait</string>
    <string name="unreachable">Clinic out of reach</string>
    <string name="not_accepted">Ask your clinic to pair again</string>
    <string name="refused">%d refused</string>
    <string name="needs_microphone">Allow the microphone in Settings</string>
    <string name="pairing">Pairing…</string>
    <string name="not_counted">This time is not monitored</string>
    <string name="tap_to_start">Tap to start again</string>

    <string name="address">Clinic\'s address</string>
    <string name="code">Pairing code</string>
    <string name="pair">Pair</string>
    <string name="pause">Pause</string>
    <string name="resume">Resume</string>
    <string name="exempt">Allow in standby</string>
    <string name="no_exemption">Ask your clinic to allow it</string>

    <string name="status_channel">Status</string>
    <string name="alert_channel">Not monitoring</string>
</resources>
