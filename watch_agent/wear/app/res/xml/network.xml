<?xml version="1.0" encoding="utf-8"?>
<network-security-config>
    <!-- Plain HTTP only to the watch itself, which `adb reverse` forwards for a first check. -->
    <domain-config cleartextTrafficPermitted="true">
        <domain includeSubdomains="false">127.0.0.1</domain>
    </domain-config>
</network-security-config>
