@echo off
rem Sets up Python's packages once, and starts the launcher. That converts "input", or what is dropped here, to "output".
setlocal DisableDelayedExpansion
set "here=%~dp0"
set "name=%~nx0"
set dropped=%*
rem From here on paths are read between exclamation marks, which is safe whatever characters they have.
setlocal EnableDelayedExpansion
rem Under Wine, a percent sign gets lost from the path above. A double-click starts in this folder.
if not exist "!here!!name!" set "here=!cd!\"
set "python=!here!.venv\Scripts\python.exe"
set "leave=exit /b"
set status=2

rem Explorer quotes only paths with spaces, so an ampersand can cut the arguments short. Its command line is whole.
rem Closing the window at the end keeps cmd from running what follows the ampersand.
if not defined cmdcmdline goto check
set "line=!cmdcmdline!"
if "!line:&=!"=="!line!" goto check
if "!line:""=!"=="!line!" goto check
set "rest=!line:*%name%=!"
if "!rest!"=="!line!" goto check
set "dropped=!rest:~1,-1!"
set "leave=exit"

:check
if exist "!here!qgd2csv.py" goto packages
echo This file was started without the rest of its folder, as happens inside a ZIP file.
echo Right-click the ZIP file, choose Extract All, and start convert.bat in the new folder.
goto finish

:packages
set "source="
set "needs=needs the internet"
if exist "!here!wheels" set source=--no-index --find-links "!here!wheels"
if exist "!here!wheels" set "needs=takes its packages from the folder wheels"
"!python!" -c "import olefile, numpy, pandas" >nul 2>&1
if %errorlevel% equ 0 goto extras
set launcher=py
call py -c "import sys; assert sys.version_info >= (3, 10) and sys.maxsize > 2**32" >nul 2>&1
if %errorlevel% equ 0 goto install
set launcher=python
call python -c "import sys; assert sys.version_info >= (3, 10) and sys.maxsize > 2**32" >nul 2>&1
if %errorlevel% equ 0 goto install
call py -c "import sys; assert sys.maxsize < 2**32" >nul 2>&1
if %errorlevel% equ 0 goto narrow
call python -c "import sys; assert sys.maxsize < 2**32" >nul 2>&1
if %errorlevel% equ 0 goto narrow
echo Python 3.10 or later is needed. Get it from https://www.python.org/downloads/ and start this file again.
goto finish

:narrow
echo This PC has a 32-bit Python, for which there is no pandas.
echo Get the 64-bit one from https://www.python.org/downloads/ and start this file again.
goto finish

:install
echo Setting up. This is done once, takes a minute, and !needs!.
rem Packages of another Python must go. "venv --clear" would stop at a read-only file, as OneDrive makes them.
rem "call" would mangle a path with a percent sign, so it is given none.
pushd "!here!"
if exist qgd2csv.py call %launcher% -c "import os, shutil; [os.chmod(os.path.join(d, n), 0o700) for d, _, f in os.walk('.venv') for n in ['.'] + f]; shutil.rmtree('.venv')" >nul 2>&1
set "stuck="
if exist .venv set stuck=yes
if exist qgd2csv.py if not defined stuck call %launcher% -m venv .venv
popd
if defined stuck goto stuck
"!python!" -m pip install --quiet !source! -r "!here!requirements.txt"
if %errorlevel% equ 0 goto extras
if not defined source goto failed
echo The folder wheels lacks packages for this Python, so the internet is tried.
"!python!" -m pip install --quiet --retries 1 -r "!here!requirements.txt"
if %errorlevel% equ 0 goto extras
echo The folder wheels may be for another version of Python. If so, renew it.

:failed
echo The setup failed, for the reason above. Start this file again when that is mended.
echo For a PC without the internet, see docs\start.md.
goto finish

:stuck
echo The folder .venv, which is beside this file, cannot be removed.
echo Close any program that uses it, delete that folder, and start this file again.
goto finish

:extras
rem Tables do without these, so any may fail, and each is tried once. They are for pictures, workbooks and drafts.
set extra=matplotlib
if not exist "!here!.venv\tried-matplotlib.txt" goto extra
set extra=openpyxl
if not exist "!here!.venv\tried-openpyxl.txt" goto extra
set extra=scipy
if exist "!here!.venv\tried-scipy.txt" goto convert

:extra
echo Installing %extra%.
"!python!" -m pip install --quiet !source! %extra% >nul 2>&1
if %errorlevel% equ 0 goto tried
if not defined source goto tried
"!python!" -m pip install --quiet --retries 0 %extra% >nul 2>&1

:tried
echo Delete this file to try again.>"!here!.venv\tried-%extra%.txt"
if exist "!here!.venv\tried-%extra%.txt" goto extras

:convert
if not exist "!here!qgd2csv_extras\launcher.py" goto alone
"!python!" "!here!qgd2csv_extras\launcher.py" !dropped!
set status=%errorlevel%
goto finish

:alone
rem This file can have been copied with nothing but qgd2csv.py.
set "skip=--skip-existing"
set "line=x!dropped!"
if not "!line:--overwrite=!"=="!line!" set "skip="
"!python!" "!here!qgd2csv.py" --input-dir "!here!input" --output-dir "!here!output" --recursive !skip! !dropped!
set status=%errorlevel%

:finish
pause
%leave% %status%
