# Has Windows start thermiv at boot, and again within a minute whenever it has ended.
# Run it in an administrator's PowerShell in which `thermiv` works:
#     powershell -ExecutionPolicy Bypass -File install-windows.ps1 -Folder C:\thermiv
param([string]$Folder = "C:\thermiv")
$ErrorActionPreference = "Stop"

$account = Get-Credential -UserName "$env:USERDOMAIN\$env:USERNAME" -Message "Who runs the rigs?"
$action = New-ScheduledTaskAction -Execute (Get-Command thermiv).Source `
    -Argument "serve --no-link --home `"$($Folder.TrimEnd('\'))`""
$triggers = @(
    New-ScheduledTaskTrigger -AtStartup
    New-ScheduledTaskTrigger -Once -At (Get-Date) -RepetitionInterval (New-TimeSpan -Minutes 1)
)
# By default a task is ended after three days or on battery, and runs at a low priority.
$settings = New-ScheduledTaskSettingsSet -MultipleInstances IgnoreNew -Priority 4 `
    -ExecutionTimeLimit ([TimeSpan]::Zero) -AllowStartIfOnBatteries -DontStopIfGoingOnBatteries

Register-ScheduledTask -TaskName thermiv -Action $action -Trigger $triggers -Settings $settings `
    -User $account.UserName -Password $account.GetNetworkCredential().Password -Force
Start-ScheduledTask -TaskName thermiv
